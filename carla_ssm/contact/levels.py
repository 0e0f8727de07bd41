"""Whether two actors are on one level, or one of them passes over the other."""

import math

from carla_ssm.jit import inlined, kernel
from carla_ssm.motion.forecast.segments import Forecast, segment_at

ORDINARY_SLOPE = 0.125  # The steepest ground that is expected where no map says otherwise.
LOWEST_OVERHEAD = 1.5  # m. Nothing passes under less, so that an error in z does not lift a car over a kerb


@inlined
def headroom(forecast: Forecast, lower_row: int, upper_row: int) -> float:
    """How far [m] the z of the upper actor may be above that of the lower for them to touch. Both must be readable.

    It is −inf if the lower surely passes underneath, and inf if the two stand on the same slope.
    """
    lower = forecast.tracks[lower_row]
    upper = forecast.tracks[upper_row]
    height = max(lower.height, LOWEST_OVERHEAD)
    if not math.isnan(upper.lift):
        lift = max(upper.lift - lower.lift, 0.0)
        return -math.inf if lift >= height > lower.lift else float(lower.headroom + lift)
    below = forecast.segments[lower.first]
    above = forecast.segments[upper.first]
    rise = above.z - below.z
    if rise <= 0:
        return float(lower.headroom)
    distance = math.sqrt((above.x - below.x) ** 2 + (above.y - below.y) ** 2)
    if upper.may_hang:
        return -math.inf if rise - max(lower.grade, 0.0) * distance >= height else math.inf
    return math.inf if rise <= ORDINARY_SLOPE * distance else float(lower.headroom)


@kernel
def share_level(forecast: Forecast, a: int, b: int, time: float) -> bool:
    """Whether the heights of these two rows let them touch at a time."""
    one = segment_at(forecast, a, time)
    two = segment_at(forecast, b, time)
    over_a = headroom(forecast, a, b)
    over_b = headroom(forecast, b, a)
    return bool(one.low < two.high + over_b and two.low < one.high + over_a)
