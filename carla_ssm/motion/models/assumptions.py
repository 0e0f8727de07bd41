"""What a forecast in closed form takes for granted, beside the actors' states."""

import math
from typing import NamedTuple


class Assumptions(NamedTuple):
    horizon: float  # s
    along_lanes: bool = False  # whether vehicles follow their lanes, and do not hold their steering
    push_time: float = math.inf  # s after which an actor with no torque gains no more speed
    drift_time: float = 0.0  # s for which one that follows a lane keeps its angle to it, and so changes its offset
