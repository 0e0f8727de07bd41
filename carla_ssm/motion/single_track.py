"""The public name of the `single-track` model."""

from carla_ssm.motion.models.single_track import SingleTrack

__all__ = ["SingleTrack"]
