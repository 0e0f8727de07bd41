"""The last moment to brake before a collision, with hindsight: along the real path, against the other's real motion."""

import math
from collections.abc import Callable

import numpy as np

from carla_ssm.contact.distance import first_touch
from carla_ssm.jit import for_kernels
from carla_ssm.risk.escape import FULL_BRAKE
from carla_ssm.scene.actor import VEHICLE
from carla_ssm.scene.track import ActorTrack, Values

AFTERMATH = 3.0  # s after the impact for which the ego must stay clear
_CREEPING = 2.0  # m/s, at which whoever comes the other way can stop in time too
_OPPOSED = math.cos(math.radians(30))
_SCAN = 0.1  # s between the moments that are tried
_HALVINGS = 5
_SAMPLING = 0.02  # s


def last_brake_time(ego: ActorTrack, other: ActorTrack | None, impact: float) -> float:
    """nan if no moment that is known would have done. Both tracks end before the impact; None is scenery."""
    first = max(ego.start, other.start if other else -math.inf)
    end = impact + AFTERMATH + (_time_to_pass(ego, other) if other else 0.0)
    path = ego.carried_on(end)
    times = np.arange(first, end, _SAMPLING)
    theirs = None if other is None else other.carried_on(end).at(times)

    def keeps_clear(onset: float) -> bool:
        distances = _braked(path, onset, times)
        if theirs is None:
            return bool(distances[-1] < path.distance_at(impact))
        since = np.searchsorted(times, onset)
        return first_touch(for_kernels(path.along(distances[since:])), for_kernels(theirs[since:])) < 0

    if keeps_clear(impact):  # Their shapes do not meet, so there is nothing to tell an escape by.
        return math.nan
    return _latest(keeps_clear, first, impact)


def _time_to_pass(ego: ActorTrack, other: ActorTrack) -> float:
    """How long [s] an oncoming vehicle takes over the ego's whole path. To stop in its way only puts the crash off."""
    own = ego.rows[-1]
    theirs = other.rows[-1]
    towards = -theirs["speed"] * math.copysign(1.0, own["speed"]) * math.cos(theirs["heading"] - own["heading"])
    if theirs["kind"] != VEHICLE or not towards > max(_CREEPING, _OPPOSED * abs(theirs["speed"])):
        return 0.0
    return float(abs(ego.distance_at(ego.end) - ego.distance_at(ego.start)) / towards)


def _braked(path: ActorTrack, onset: float, times: Values) -> Values:
    """The distances [m] along the path. An ego that really braked harder is not let off its brakes."""
    speed = abs(float(path.speed_at(onset)))
    braking = np.clip(times - onset, 0.0, speed / FULL_BRAKE)
    braked = path.distance_at(onset) + speed * braking - FULL_BRAKE * braking**2 / 2
    return np.minimum(braked, path.distance_at(times))


def _latest(keeps_clear: Callable[[float], bool], first: float, impact: float) -> float:
    """From the impact backwards, since braking too early can be as bad as too late."""
    early = next((float(time) for time in np.arange(impact - _SCAN, first, -_SCAN) if keeps_clear(time)), None)
    if early is None:
        return math.nan
    late = early + _SCAN
    for _ in range(_HALVINGS):
        middle = (early + late) / 2
        if keeps_clear(middle):
            early = middle
        else:
            late = middle
    return early
