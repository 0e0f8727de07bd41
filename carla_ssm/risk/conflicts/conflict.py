"""A conflict as it is reported: who, what type, how bad, and how it ended."""

import math
from typing import Literal, NamedTuple

import numpy as np

from carla_ssm.risk.conflicts.tracker import CRITICAL_PET, Episode, Observation, Party
from carla_ssm.risk.escape import time_to_brake, time_to_steer
from carla_ssm.risk.measures import CRITICAL_TIME
from carla_ssm.risk.result import LEVELS, RANK, WARNING_LEVELS, Level
from carla_ssm.scene import KINDS, REST_SPEED, Scene

ConflictType = Literal["following", "merging", "crossing", "head-on", "road edge", "obstacle"]
Outcome = Literal["collision", "possible collision", "over the edge", "avoided", "unfinished"]

_EDGES = ("road_left", "road_right")
_CONTACTS = ("possible collision", "collision")  # the worse last
_PARALLEL = math.radians(45)  # between the directions of travel
_OPPOSED = math.radians(150)
_IN_LINE = 0.75  # of the mean width: further to the side at the start, and it is merging


class Extreme(NamedTuple):
    value: float
    time: float = math.nan  # s
    x: float = math.nan  # m, where the ego was
    y: float = math.nan


class Conflict(NamedTuple):
    start: float  # s
    end: float
    ego: int
    other: int | None  # None for a road edge or scenery
    ego_name: str
    other_name: str
    kind: str  # the other's, as a threat's
    type: ConflictType
    outcome: Outcome
    seen_by: str  # which of t_c, ttc and pet were critical
    ttc_delay: float  # s after the start at which plain TTC became critical; nan if it never did
    alert: Level  # the highest
    min_t_c: Extreme
    min_ttc: Extreme
    max_drac: Extreme
    pet: Extreme
    delta_v: float  # m/s, predicted at the least t_c before any contact; the next two are for that moment too
    time_to_brake: float
    time_to_steer: float
    impact_speed: float  # m/s, closing

    @property
    def is_ttc_only(self) -> bool:
        """Whether plain TTC alone makes it a conflict: no contact was predicted so soon, and none came."""
        return self.seen_by == "ttc" and self.outcome != "collision"


def describe(episode: Episode, now: float, escapes: bool = True) -> Conflict:
    """An episode that lasts until `now` has no outcome yet. Without `escapes`, the costly measures are left out."""
    worst = episode.approach or episode.t_c or episode.ttc
    ego = episode.ego
    other = episode.other
    if worst and isinstance(other, int) and worst.ego == other:
        ego, other = other, ego
    scene = worst.scene if worst else episode.opening
    found = episode.encroachment
    return Conflict(
        episode.opening.time,
        episode.end,
        ego,
        other if isinstance(other, int) else None,
        scene.label(ego).name,
        scene.label(other).name if isinstance(other, int) else "",
        _kind(scene, other),
        _type(episode, scene, ego, other),
        _outcome(episode, now),
        _seen_by(episode),
        episode.ttc_critical_at - episode.opening.time,
        episode.alert,
        _extreme(episode.t_c, math.inf),
        _extreme(episode.ttc, math.inf),
        _extreme(episode.drac, 0.0),
        Extreme(found.pet, found.time, found.x, found.y) if found else Extreme(math.inf),
        *_prospects(episode.approach or episode.t_c, escapes),
        _impact_speed(episode),
    )


def severity(conflict: Conflict) -> tuple[int, float, float]:
    """A key that sorts the worst first: real contact, then what raised a warning, then by how close it came."""
    if conflict.outcome in _CONTACTS:
        rank = len(LEVELS) + _CONTACTS.index(conflict.outcome)
    else:
        rank = RANK[conflict.alert] if conflict.alert in WARNING_LEVELS else 0
    closest = min(conflict.min_t_c.value, conflict.pet.value, CRITICAL_TIME + conflict.min_ttc.value)
    return -rank, closest, conflict.start


def _row(scene: Scene, party: Party) -> np.void | None:
    return scene.rows[scene.index(party)] if isinstance(party, int) and party in scene else None


def _kind(scene: Scene, other: Party) -> str:
    row = _row(scene, other)
    if row is not None:
        return KINDS[int(row["kind"])]
    return str(other) if other in _EDGES else "obstacle"


def _type(episode: Episode, scene: Scene, ego: int, other: Party) -> ConflictType:
    if other in _EDGES:
        return "road edge"
    own = _row(scene, ego)
    theirs = _row(scene, other)
    kind = _kind(scene, other)
    if own is None or theirs is None or kind == "obstacle":
        return "obstacle"
    if episode.encroachment and not (episode.t_c or episode.ttc):
        return "crossing"
    angle = abs(_wrapped(_course(theirs) - _course(own)))
    if min(abs(own["speed"]), abs(theirs["speed"])) <= REST_SPEED and (kind == "walker" or _reverses(own, theirs)):
        return "obstacle"
    if angle > _PARALLEL:
        return "head-on" if angle > _OPPOSED else "crossing"
    return "following" if _were_in_line(episode.opening, ego, other) else "merging"


def _reverses(own: np.void, theirs: np.void) -> bool:
    return bool(min(own["speed"], theirs["speed"]) < -REST_SPEED)


def _course(row: np.void) -> float:
    return float(row["heading"]) + (math.pi if row["speed"] < -REST_SPEED else 0.0)


def _wrapped(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi


def _were_in_line(scene: Scene, ego: int, other: Party) -> bool:
    """On one lane, bent or not, the line between two vehicles points halfway between their headings."""
    own = _row(scene, ego)
    theirs = _row(scene, other)
    if own is None or theirs is None:
        return True
    chord = own["heading"] + _wrapped(theirs["heading"] - own["heading"]) / 2
    aside = (theirs["y"] - own["y"]) * np.cos(chord) - (theirs["x"] - own["x"]) * np.sin(chord)
    return bool(abs(aside) < _IN_LINE * (own["width"] + theirs["width"]) / 2)


def _outcome(episode: Episode, now: float) -> Outcome:
    if episode.collision:
        return "collision"
    if episode.t_c and episode.t_c.value == 0:
        if episode.other in _EDGES:
            return "over the edge"
        rows = (_row(episode.t_c.scene, party) for party in (episode.ego, episode.other))
        return "possible collision" if any(row is None or row["size_estimated"] for row in rows) else "collision"
    return "unfinished" if episode.end == now and not episode.encroachment else "avoided"


def _seen_by(episode: Episode) -> str:
    critical = {
        "t_c": episode.t_c is not None,
        "ttc": episode.ttc is not None and episode.ttc.value <= CRITICAL_TIME,
        "pet": episode.encroachment is not None and episode.encroachment.pet <= CRITICAL_PET,
    }
    return " ".join(measure for measure, seen in critical.items() if seen)


def _extreme(moment: Observation | None, otherwise: float) -> Extreme:
    if moment is None:
        return Extreme(otherwise)
    row = moment.scene.rows[moment.scene.index(moment.ego)]
    return Extreme(moment.value, moment.scene.time, float(row["x"]), float(row["y"]))


def _prospects(moment: Observation | None, escapes: bool) -> tuple[float, float, float]:
    if moment is None or moment.threat is None:
        return math.nan, math.nan, math.nan
    if not escapes:
        return moment.threat.delta_v, math.nan, math.nan
    arguments = (moment.scene, moment.ego, moment.threat)
    return moment.threat.delta_v, time_to_brake(*arguments), time_to_steer(*arguments)


def _impact_speed(episode: Episode) -> float:
    if episode.collision and not math.isnan(episode.collision.value):
        return episode.collision.value
    touched = episode.collision or (episode.t_c and episode.t_c.value == 0)
    last = episode.approach or episode.t_c
    return last.threat.closing_speed if touched and last and last.threat else math.nan
