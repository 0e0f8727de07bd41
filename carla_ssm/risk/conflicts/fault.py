"""Who was at fault in a conflict. It is a stated rule, not a legal finding.

It starts from nuPlan's rule for collisions, and adds signals, lane changes and turns. The first rule that applies
decides, and docs/measures.md lists them.
"""

import cmath
import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from carla_ssm.risk.conflicts.manoeuvres import LOOK_BACK, Manoeuvre, lanes_of
from carla_ssm.road import Road
from carla_ssm.scene.actor import CYCLIST, OBSTACLE, VEHICLE, WALKER
from carla_ssm.scene.track import ActorTrack

Fault = Literal["ego", "other", "both", "unclear"]

_PARALLEL = math.radians(45)
_OPPOSED = math.radians(135)
_SETTLED = 1.5  # s in line, after which keeping a distance is the follower's job
_BUMPER = 0.4  # m behind the front, within which a touch is the front's
_GIVING_WAY = ("stop", "yield")


class Involved(NamedTuple):
    """One party, up to the worst moment."""

    track: ActorTrack
    manoeuvre: Manoeuvre
    signal: str  # what its light showed, or its sign, or nothing
    ran_red_light: bool
    road: Road | None

    @property
    def now(self) -> np.void:
        row: np.void = self.track.rows[-1]
        return row


Rule = Callable[[Involved, Involved], bool]  # whether it blames the first


def fault_of(ego: Involved, other: Involved | None) -> tuple[Fault, str]:
    """With the rule that decided. `other` is None for an edge or scenery."""
    if ego.manoeuvre == "standing" and (other is None or other.manoeuvre == "standing"):
        return "unclear", "neither moved"
    if other is None or other.now["kind"] == OBSTACLE:
        if other and other.manoeuvre != "standing":
            return "unclear", "an object moved"
        return "ego", "drove at a fixed object or the road's edge"
    for reason, blames in _RULES.items():
        blamed = blames(ego, other), blames(other, ego)
        if any(blamed):
            return "both" if all(blamed) else "ego" if blamed[0] else "other", reason
    return "unclear", "no rule tells who had the right of way"


def _ran_red_light(one: Involved, other: Involved) -> bool:
    """It has no bearing on a conflict with one that came the same way."""
    return one.ran_red_light and not (_has_followed(one, other) or _has_followed(other, one))


def _met_one_that_stood(one: Involved, other: Involved) -> bool:
    """Not one that has only just come into its way."""
    if other.manoeuvre != "standing" or one.manoeuvre == "standing":
        return False
    end = other.track.end
    lately = float(np.diff(other.track.distance_at([end - _SETTLED, end]))[0])
    return lately < other.now["width"] or _has_followed(one, other) or _has_followed(other, one)


def _reversed(one: Involved, other: Involved) -> bool:
    return one.manoeuvre == "reversing" and _seen_from(one.now, other.now).real < 0


def _came_from_behind(one: Involved, other: Involved) -> bool:
    return one.manoeuvre != "standing" and _has_followed(one, other)


def _changed_lane(one: Involved, other: Involved) -> bool:
    """Towards the other. One that swerves away from it did not make the conflict."""
    if not one.manoeuvre.startswith("changing lane") or other.now["kind"] == WALKER:
        return False
    since = max(one.track.end - LOOK_BACK, one.track.start, other.track.start)
    aside = _aside(one.track.at(since)[0], other.track.at(since)[0])
    return (aside if one.manoeuvre.endswith("left") else -aside) > _half_widths(one.now, other.now)


def _was_on_wrong_side(one: Involved, other: Involved) -> bool:
    if one.road is None or WALKER in (one.now["kind"], other.now["kind"]) or _angle(one.now, other.now) < _OPPOSED:
        return False
    lane = lanes_of(one.track, one.road)[-1]
    is_in_lane = not lane["junction"] and abs(lane["e"]) < lane["width"] / 2
    is_two_way = one.road.lanes[int(lane["lane"])].type == "Bidirectional"
    return bool(is_in_lane and not is_two_way and abs(lane["heading_error"]) > _OPPOSED)


def _did_not_give_way(one: Involved, other: Involved) -> bool:
    has_priority = other.signal in ("", "green") and other.now["kind"] != WALKER
    return one.signal in _GIVING_WAY and has_priority and one.manoeuvre != "standing"


def _turned_across(one: Involved, other: Involved) -> bool:
    """Across one that comes the other way, with no signal to say otherwise."""
    if not one.manoeuvre.startswith("turning") or other.manoeuvre not in ("going straight", "braking"):
        return False
    if one.signal != other.signal or one.signal not in ("", "green"):
        return False
    return _angle(one.track.at(one.track.end - LOOK_BACK)[0], other.now) > math.radians(150)


def _met_with_front(one: Involved, other: Involved) -> bool:
    if one.now["kind"] != VEHICLE or other.now["kind"] not in (WALKER, CYCLIST) or one.manoeuvre == "standing":
        return False
    return bool(_seen_from(one.now, other.now).real > one.now["length"] / 2 - _BUMPER)


def _moved_into_side(one: Involved, other: Involved) -> bool:
    """A walker, into a vehicle that keeps to its way."""
    if one.manoeuvre != "walking" or other.manoeuvre not in ("going straight", "braking"):
        return False
    place = _seen_from(other.now, one.now)
    is_beside = abs(place.real) < other.now["length"] / 2
    return bool(is_beside and place.imag * math.sin(one.now["heading"] - other.now["heading"]) < 0)


_RULES: dict[str, Rule] = {
    "ran a red light": _ran_red_light,
    "moved towards one that stood": _met_one_that_stood,
    "reversed towards the other": _reversed,
    "came from behind": _came_from_behind,
    "changed lane into the other's way": _changed_lane,
    "drove on the wrong side": _was_on_wrong_side,
    "did not give way at its sign": _did_not_give_way,
    "turned across oncoming traffic": _turned_across,
    "met a walker or cyclist with its front": _met_with_front,
    "walked towards a vehicle's side": _moved_into_side,
}


def _has_followed(one: Involved, other: Involved) -> bool:
    """Whether it has been behind the other, and in line with it, for long enough to keep its distance."""
    end = min(one.track.end, other.track.end)
    since = max(end - _SETTLED, one.track.start, other.track.start)
    pairs = zip(one.track.at([since, end]), other.track.at([since, end]), strict=True)
    return other.now["kind"] != WALKER and all(_is_behind(own, theirs) for own, theirs in pairs)


def _is_behind(one: np.void, other: np.void) -> bool:
    is_in_line = abs(_aside(one, other)) < _half_widths(one, other) and _angle(one, other) < _PARALLEL
    return is_in_line and _seen_from(one, other).real > float(one["length"]) / 2


def _seen_from(one: np.void, other: np.void) -> complex:
    """The other's centre [m], as ahead + i·left."""
    return complex(other["x"] - one["x"], other["y"] - one["y"]) * cmath.rect(1.0, -one["heading"])


def _aside(one: np.void, other: np.void) -> float:
    """How far [m] the other is to the left. On one lane, bent or not, their chord is halfway between their headings."""
    bend = math.remainder(other["heading"] - one["heading"], math.pi)
    return (_seen_from(one, other) * cmath.rect(1.0, -bend / 2)).imag


def _half_widths(one: np.void, other: np.void) -> float:
    return float(one["width"] + other["width"]) / 2


def _angle(one: np.void, other: np.void) -> float:
    return abs(math.remainder(other["heading"] - one["heading"], math.tau))
