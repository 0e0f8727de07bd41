"""What a party was doing in the seconds before a conflict's worst moment."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road import Road
from carla_ssm.scene import REST_SPEED
from carla_ssm.scene.actor import WALKER
from carla_ssm.scene.track import ActorTrack

Manoeuvre = Literal[
    "standing",
    "reversing",
    "walking",
    "turning left",
    "turning right",
    "changing lane left",
    "changing lane right",
    "braking",
    "going straight",  # which includes following a bend
    "",  # not known
]

LOOK_BACK = 3.0  # s
_LEAST_TURN = math.radians(20)  # in that time
_LEAST_CURVATURE = 0.02  # 1/m, of one that is still turning
_LEAST_SHIFT = 0.5  # m sideways, in a lane change
_STRAIGHT = math.radians(2)  # the most that a vehicle on a straight road turns
_PARALLEL = math.radians(30)
_BRAKING = 1.5  # m/s², over the last half second


def lanes_of(party: ActorTrack, road: Road) -> NDArray[np.void]:
    """A row of FRENET for each sample."""
    poses = np.column_stack([party.rows[name] for name in ("x", "y", "z", "heading")])
    poses[party.rows["z_omitted"], 2] = math.nan
    return road.frenet_rows(poses, np.full(len(poses), -1, np.int64))


def manoeuvre_of(party: ActorTrack, other: ActorTrack | None, road: Road | None) -> Manoeuvre:
    """At the end of its track."""
    party = party.between(party.end - LOOK_BACK, party.end)
    now = party.rows[-1]
    if abs(now["speed"]) <= REST_SPEED:
        return "standing"
    if now["kind"] == WALKER:
        return "walking"
    if now["speed"] < 0:
        return "reversing"
    lanes = lanes_of(party, road) if road else None
    if turn := _turn(party, lanes):
        return "turning left" if turn > 0 else "turning right"
    if shift := _shift_beside(party, other) if lanes is None else _shift_over_line(party, lanes):
        return "changing lane left" if shift > 0 else "changing lane right"
    slowing = party.speed_at(party.end - 0.5) - now["speed"]
    return "braking" if slowing > _BRAKING * 0.5 else "going straight"


def _turned(party: ActorTrack) -> NDArray[np.float64]:
    return np.asarray(np.unwrap(party.rows["heading"]) - party.rows["heading"][0])


def _turn(party: ActorTrack, lanes: NDArray[np.void] | None) -> float:
    """By how much [rad] it has turned to the left; 0 if it is not turning, or only follows a bend of its road."""
    turned = float(_turned(party)[-1])
    now = party.rows[-1]
    is_steering = math.copysign(1.0, turned) * math.tan(now["steer"]) / now["wheelbase"] > _LEAST_CURVATURE
    if lanes is not None and lanes["junction"][-1]:
        return turned if abs(turned) > (_LEAST_TURN / 2 if is_steering else _LEAST_TURN) else 0.0
    leaves_lane = lanes is None or abs(math.remainder(lanes["heading_error"][-1], math.pi)) > _LEAST_TURN
    return turned if abs(turned) > _LEAST_TURN and is_steering and leaves_lane else 0.0


def _shift_over_line(party: ActorTrack, lanes: NDArray[np.void]) -> float:
    """How far [m] it has moved to its left, if that took it over a line of the lane that it was in; else 0."""
    rows = party.rows
    errors = (lanes["heading_error"] + math.pi / 2) % math.pi - math.pi / 2  # The oncoming lane runs alongside too.
    is_on_lane = ~lanes["junction"] & (np.abs(errors) < _PARALLEL) & (np.abs(lanes["e"]) < lanes["width"])
    if not is_on_lane.any():
        return 0.0
    along = np.exp(1j * (rows["heading"] - errors))
    sideways = (np.diff(rows["x"] + 1j * rows["y"]) * (along[:-1] + along[1:]).conjugate() / 2).imag
    shift = float(sideways[is_on_lane[:-1] & is_on_lane[1:]].sum())
    first = lanes[is_on_lane][0]
    offset = math.copysign(1.0, math.cos(first["heading_error"])) * first["e"] + shift
    is_over = math.copysign(1.0, shift) * offset + rows["width"][-1] / 2 > first["width"] / 2
    return shift if is_over and abs(shift) > _LEAST_SHIFT else 0.0


def _shift_beside(party: ActorTrack, other: ActorTrack | None) -> float:
    """The same with no map, where only another vehicle that holds its course shows how the road runs."""
    if other is None or other.rows["kind"][-1] == WALKER:
        return 0.0
    other = other.between(party.start, party.end)
    heading = float(other.rows["heading"][-1])
    error = math.remainder(party.rows["heading"][0] - heading, math.pi)
    if np.abs(_turned(other)).max() > _STRAIGHT or abs(error) > _PARALLEL or np.abs(_turned(party)).max() < _STRAIGHT:
        return 0.0
    moved = complex(party.rows["x"][-1] - party.rows["x"][0], party.rows["y"][-1] - party.rows["y"][0])
    shift = float((moved * np.exp(-1j * (party.rows["heading"][0] - error))).imag)
    return shift if abs(shift) > 2 * _LEAST_SHIFT else 0.0
