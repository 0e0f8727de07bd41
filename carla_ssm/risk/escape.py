"""What it takes to get out of a predicted contact, found by trying manoeuvres against the other's held forecast."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.tracks import first_contact
from carla_ssm.jit import Rows, allocating_kernel, inlined, subroutine
from carla_ssm.motion.forecast.segments import SEGMENT, TRACK, Forecast, cubic, horizon_of, motion_at
from carla_ssm.motion.forecast.writing import MOST_STEPS, is_readable, set_shape
from carla_ssm.motion.models.assumptions import Assumptions
from carla_ssm.motion.solvers.arcs import hold
from carla_ssm.risk.result import Threat
from carla_ssm.road.tables import NO_NETWORK, Network
from carla_ssm.scene import Scene

FULL_BRAKE = 8.0  # m/s²
FULL_SWERVE = 5.0  # m/s², sideways
TIGHTEST_TURN = 0.2  # 1/m
AFTERMATH = 10.0  # s for which a manoeuvre must stay clear
SWERVE_AFTERMATH = 2.0  # s past the contact; held for longer, a swerve would come full circle
HALVINGS = 12


def time_to_brake(scene: Scene, ego: int, threat: Threat, decel: float = FULL_BRAKE) -> float:
    """How long [s] full braking can still be put off; 0 if it is too late or does not help."""
    if threat.other is None:
        return max(threat.t_c - abs(scene[ego].speed) / (2 * decel), 0.0)
    return _latest(_pair(scene, ego, threat.other), NO_NETWORK, threat.t_c, decel, 0.0)


def time_to_steer(scene: Scene, ego: int, threat: Threat, lateral: float = FULL_SWERVE) -> float:
    """The same for a swerve to the better side. Whether there is room for it is not asked."""
    if threat.other is None:
        return max(threat.t_c - threat.closing_speed / (2 * lateral), 0.0)
    pair = _pair(scene, ego, threat.other)
    return max(_latest(pair, NO_NETWORK, threat.t_c, 0.0, side * lateral) for side in (-1, 1))


def _pair(scene: Scene, ego: int, other: int) -> NDArray[np.void]:
    """The ego, the other, and a row for the ego as its manoeuvre begins."""
    return scene.rows[[scene.index(ego), scene.index(other), scene.index(ego)]]


@allocating_kernel
def _latest(pair: Rows, network: Network, t_c: float, decel: float, lateral: float) -> float:
    if not (is_readable(pair[0]) and is_readable(pair[1])):
        return math.nan
    forecast = Forecast(np.empty(3 * MOST_STEPS + 24, SEGMENT), np.empty(2, TRACK))
    _prepare(pair, network, t_c + (AFTERMATH if decel else SWERVE_AFTERMATH), forecast)
    early = 0.0
    late = t_c
    if not _avoids(pair, network, 0.0, decel, lateral, forecast):
        return 0.0
    for _ in range(HALVINGS):
        middle = (early + late) / 2
        if _avoids(pair, network, middle, decel, lateral, forecast):
            early = middle
        else:
            late = middle
    return early


@inlined
def _held_for(duration: float) -> Assumptions:
    return Assumptions(duration, False, math.inf, 0.0)


@subroutine
def _prepare(pair: Rows, network: Network, horizon: float, forecast: Forecast) -> None:
    """Write the other's track. The ego's comes after it."""
    tracks = forecast.tracks
    for row in range(2):
        set_shape(tracks[row], pair[row].length, pair[row].width, pair[row].height, pair[row].circles)
        tracks[row].headroom = math.inf  # That they meet on one level is already known.
    tracks[1].first = tracks[1].end = 0
    hold(pair[1], network, _held_for(horizon), forecast, 1)
    tracks[0].first = tracks[1].end


@subroutine
def _avoids(pair: Rows, network: Network, delay: float, decel: float, lateral: float, forecast: Forecast) -> bool:
    """Whether the ego stays clear if it goes on as it is for `delay`, and then brakes or swerves."""
    ego = pair[0]
    later = pair[2]
    track = forecast.tracks[0]
    track.end = track.first
    later.x = ego.x
    later.y = ego.y
    later.heading = ego.heading
    later.speed = ego.speed
    if delay > 0:
        hold(ego, network, _held_for(delay), forecast, 0)
        last = forecast.segments[track.end - 1]
        now = motion_at(last, delay)
        later.x = now.x
        later.y = now.y
        later.heading = math.atan2(now.sin, now.cos)
        later.speed = cubic(last.along1, last.along2, last.along3, delay - last.start)[1]
    later.has_torque = False
    later.accel = -math.copysign(decel, later.speed) if abs(later.speed) > 0.1 else 0.0
    if lateral:
        later.wheelbase = 1.0
        later.steer = math.copysign(math.atan(min(abs(lateral) / later.speed**2, TIGHTEST_TURN)), lateral)
    onset = track.end
    hold(later, network, _held_for(horizon_of(forecast, 1) - delay), forecast, 0)
    for segment in forecast.segments[onset : track.end]:
        segment.start = segment.start + delay
        segment.end = segment.end + delay
    return first_contact(forecast, 0, 1, 0.0) == math.inf
