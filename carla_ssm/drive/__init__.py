"""Driving by hand: input devices, one attempt after another, and reaction times."""

import carla_ssm.hud  # noqa: F401  It sets what pygame reads as it is imported.
