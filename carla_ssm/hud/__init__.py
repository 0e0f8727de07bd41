"""The head-up display: an observer of the loop, a painter for pictures of single ticks, driving and replay."""

import os

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")  # Ctrl-C and termination stay the loop's to handle.

from carla_ssm.hud.display import Hud
from carla_ssm.hud.painter import Painter

__all__ = ["Hud", "Painter"]
