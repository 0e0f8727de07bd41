"""The conventional measures of the paper's section 3, in closed form.

Each is the framework with a one-dimensional model; the tests hold them equal to the Monitor's answer for that model.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from carla_ssm.errors import InputError


class Rcri(NamedTuple):
    margin: float  # m between the vehicles once both have stopped
    t_c: float  # s; inf if they stop apart
    closing_speed: float  # m/s at contact; 0 if there is none

    @property
    def is_dangerous(self) -> bool:
        """The rear-end collision risk index itself. Unknown counts as dangerous."""
        return not self.margin > 0


def ttc(gap: float, speed: float, lead_speed: float) -> float:
    """Time to collision [s] at constant speeds."""
    if math.isnan(gap + speed + lead_speed):
        return math.nan
    if gap <= 0:
        return 0.0
    return gap / (speed - lead_speed) if speed > lead_speed else math.inf


def delta_v(closing_speed: float, mass: float, other_mass: float) -> float:
    """A vehicle's change of velocity [m/s] in a plastic impact. An infinite mass cannot be moved."""
    return closing_speed / (2 if mass == other_mass else 1 + mass / other_mass)


def rcri(gap: float, speed: float, lead_speed: float, decel: float = 3.4, delay: float = 1.0) -> Rcri:
    """The leader brakes to rest at `decel` [m/s²], and the follower does the same after `delay` [s]."""
    if decel <= 0 or delay < 0:
        raise InputError(f"RCRI needs a positive deceleration and a delay of 0 or more, not {decel} and {delay}")
    speed = max(speed, 0.0)
    lead_speed = max(lead_speed, 0.0)
    margin = gap + (lead_speed**2 - speed**2) / (2 * decel) - speed * delay
    if math.isnan(margin):
        return Rcri(math.nan, math.nan, math.nan)
    lead_stop = lead_speed / decel
    stop = delay + speed / decel
    closing = speed - lead_speed
    if gap <= 0:
        return Rcri(margin, 0.0, max(closing, 0.0))
    for start, end in pairwise(sorted({0.0, delay, lead_stop, stop})):
        gain = decel * (int(start < lead_stop) - int(delay <= start < stop))  # of closing speed [m/s²], in this phase
        impact = math.sqrt(max(closing**2 + 2 * gain * gap, 0.0))
        if closing**2 + 2 * gain * gap >= 0 and closing + impact > 0 and 2 * gap / (closing + impact) <= end - start:
            return Rcri(margin, start + 2 * gap / (closing + impact), impact)
        gap = gap - (end - start) * (closing + gain * (end - start) / 2)
        closing = closing + gain * (end - start)
    return Rcri(margin, math.inf, 0.0)
