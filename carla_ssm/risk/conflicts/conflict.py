"""A conflict as it is reported: who, what type, how bad, and how it ended."""

import math
from typing import Literal, NamedTuple

import numpy as np

from carla_ssm.risk.conflicts.criteria import CRITICAL_PET
from carla_ssm.risk.conflicts.explanation import Explanation, explain
from carla_ssm.risk.conflicts.interaction import Interaction, Observation, Party
from carla_ssm.risk.conventional import delta_v
from carla_ssm.risk.escape import time_to_brake, time_to_steer
from carla_ssm.risk.measures import CRITICAL_TIME
from carla_ssm.risk.result import WARNING_LEVELS, Level
from carla_ssm.scene import KINDS, REST_SPEED, Scene
from carla_ssm.scene.actor import VEHICLE

ConflictType = Literal["following", "merging", "crossing", "head-on", "road edge", "obstacle"]
Outcome = Literal["collision", "possible collision", "over the edge", "avoided", "unfinished"]

_EDGES = ("road_left", "road_right")
_CONTACTS = ("possible collision", "collision")  # the worse last
_USUAL_DELTA_V = 2.0  # m/s, for ranking a conflict in which no contact was predicted
_REACTION = 1.0  # s. Each such time to spare divides the danger by e
_PARALLEL = math.radians(45)  # between the directions of travel
_OPPOSED = math.radians(150)
_OUT_OF_REACH = 5.0  # m at the closest
_TURNING = 0.04  # 1/m of curvature, which is more than a swerve at speed has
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
    delta_v: float  # m/s, predicted just before contact, or else at the least t_c; so are the next two
    time_to_brake: float
    time_to_steer: float
    impact_speed: float  # m/s, closing
    other_delta_v: float = math.nan  # m/s, the other party's, at the same moment as `delta_v`
    min_distance: float = math.nan  # m between their shapes, the least that was measured
    speed: float = math.nan  # m/s, at the worst moment; so are the next five
    other_speed: float = math.nan
    manoeuvre: str = ""
    other_manoeuvre: str = ""
    signal: str = ""  # what its light showed, or its sign
    other_signal: str = ""
    at_fault: str = ""  # ego, other, both or unclear
    fault_reason: str = ""  # the rule that decided
    last_brake_time: float = math.nan  # s, before a collision; nan if braking would not have helped
    injury_risk: float = math.nan  # of MAIS3+, for the worse hurt party; 0 without a collision
    impact_time: float = math.nan  # s, when they first touched
    pet_first: str = ""  # ego or other: who had left the spot when the second came

    @property
    def worst_time(self) -> float:
        """That of the impact, or else of the closest call [s]."""
        times = (self.impact_time, self.min_t_c.time, self.pet.time, self.min_ttc.time, self.end)
        return next(time for time in times if not math.isnan(time))

    @property
    def is_ttc_only(self) -> bool:
        """Whether plain TTC alone makes it a conflict: no contact was predicted so soon, and none came."""
        return self.seen_by == "ttc" and self.outcome != "collision"

    @property
    def is_harmless(self) -> bool:
        """Whether a walker only crossed behind a vehicle, or a walker, bicycle or object stayed well out of reach."""
        if self.outcome not in ("avoided", "unfinished"):
            return False
        by_walker = {"ego": self.kind == "walker", "other": self.manoeuvre == "walking"}
        if by_walker.get(self.pet_first) and self.alert not in WARNING_LEVELS:
            return True
        return self.kind != "vehicle" and self.min_distance > _OUT_OF_REACH and "ttc" not in self.seen_by

    @property
    def position(self) -> tuple[float, float] | None:
        """Where the ego was at the worst of it."""
        extremes = (self.min_t_c, self.pet, self.min_ttc, self.max_drac)
        return next(((extreme.x, extreme.y) for extreme in extremes if math.isfinite(extreme.x + extreme.y)), None)


def describe(interaction: Interaction, now: float, is_measured: bool = False, escapes: bool = True) -> Conflict:
    """An interaction that lasts until `now` has no outcome yet. Without `escapes`, the costly measures are left out.

    Positions that are measured, as from video, are too rough for an overlap to prove a collision.
    """
    prediction = interaction.approach or (None if interaction.collision else interaction.t_c or interaction.expected)
    worst = prediction or interaction.t_c or interaction.ttc
    ego = interaction.ego
    other = interaction.other
    if worst and isinstance(other, int) and worst.ego == other:
        ego, other = other, ego
    scene = worst.scene if worst else interaction.parties
    own_delta_v, other_delta_v = _delta_vs(interaction, prediction, _row(scene, ego), _row(scene, other))
    found = interaction.encroachment
    explanation = explain(interaction, ego, other, _impact_speed(interaction), escapes)
    return Conflict(
        interaction.opening.time,
        interaction.end,
        ego,
        other if isinstance(other, int) else None,
        scene.label(ego).name,
        scene.label(other).name if isinstance(other, int) else "",
        _kind(scene, other),
        _type(interaction, scene, (ego, other), explanation),
        _outcome(interaction, now, is_measured),
        _seen_by(interaction),
        interaction.ttc_critical_at - interaction.opening.time,
        interaction.alert,
        _least_t_c(interaction),
        _extreme(interaction.ttc, math.inf),
        _extreme(interaction.drac, 0.0),
        Extreme(found.pet, found.time, found.x, found.y) if found else Extreme(math.inf),
        own_delta_v,
        *_times_to_escape(prediction if escapes else None),
        _impact_speed(interaction),
        other_delta_v,
        0.0 if interaction.has_touched else interaction.min_distance,
        **explanation._asdict(),
        pet_first=("ego" if found.first == ego else "other") if found else "",
    )


def severity(conflict: Conflict) -> tuple[int, float, float, float, float]:
    """A key that sorts the worst first: contact, then what raised a warning, and within each by danger to either party.

    The danger is the risk of injury, and then the greater DeltaV. For a near miss, that is discounted by the time that
    was left.
    """
    if conflict.outcome in _CONTACTS:
        rank = 2 + _CONTACTS.index(conflict.outcome)
        spare = 0.0
    else:
        rank = -1 if conflict.is_harmless else int(conflict.alert in WARNING_LEVELS)
        spare = min(conflict.min_t_c.value, conflict.pet.value, CRITICAL_TIME + conflict.min_ttc.value)
    known = [each for each in (conflict.delta_v, conflict.other_delta_v) if not math.isnan(each)]
    danger = max(known, default=_USUAL_DELTA_V) * math.exp(-spare / _REACTION)
    injury = 0.0 if math.isnan(conflict.injury_risk) else conflict.injury_risk
    return -rank, -injury, -danger, spare, conflict.start


def _row(scene: Scene, party: Party) -> np.void | None:
    return scene.rows[scene.index(party)] if isinstance(party, int) and party in scene else None


def _kind(scene: Scene, other: Party) -> str:
    row = _row(scene, other)
    if row is not None:
        return KINDS[int(row["kind"])]
    return str(other) if other in _EDGES else "obstacle"


def _type(interaction: Interaction, scene: Scene, pair: tuple[int, Party], explanation: Explanation) -> ConflictType:
    ego, other = pair
    if other in _EDGES:
        return "road edge"
    own = _row(scene, ego)
    theirs = _row(scene, other)
    kind = _kind(scene, other)
    if own is None or theirs is None or kind == "obstacle":
        return "obstacle"
    if interaction.encroachment and not (interaction.t_c or interaction.ttc):
        return "crossing"
    is_parallel = abs(_wrapped(theirs["heading"] - own["heading"])) <= _PARALLEL
    if is_parallel and _reverses(own, theirs) and kind != "walker" and _were_in_line(interaction.parties, ego, other):
        return "following"  # One rolls back onto the other: a rear meets a front.
    angle = abs(_wrapped(_course(theirs) - _course(own)))
    if min(abs(own["speed"]), abs(theirs["speed"])) <= REST_SPEED and (kind == "walker" or _reverses(own, theirs)):
        return "obstacle"
    if angle > _PARALLEL:
        turns_across = _turns(own, explanation.manoeuvre) != _turns(theirs, explanation.other_manoeuvre)
        return "head-on" if angle > _OPPOSED and not turns_across else "crossing"
    return "following" if _were_in_line(interaction.parties, ego, other) else "merging"


def _turns(row: np.void, manoeuvre: str) -> bool:
    """Its steering tells before its heading does. In a bend, two that meet both turn."""
    is_steering = row["kind"] == VEHICLE and abs(math.tan(row["steer"])) > _TURNING * row["wheelbase"]
    return manoeuvre.startswith("turning") or bool(is_steering)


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


def _outcome(interaction: Interaction, now: float, is_measured: bool) -> Outcome:
    if interaction.collision:
        return "collision"
    if interaction.t_c and interaction.has_overlapped:
        if interaction.other in _EDGES:
            return "over the edge"
        rows = (_row(interaction.t_c.scene, party) for party in (interaction.ego, interaction.other))
        is_doubtful = is_measured or any(row is None or row["size_estimated"] for row in rows)
        return "possible collision" if is_doubtful else "collision"
    if interaction.t_c and interaction.min_distance == 0:  # They met between two ticks, if both moved evenly.
        return "possible collision"
    return "unfinished" if interaction.end == now and not interaction.encroachment else "avoided"


def _seen_by(interaction: Interaction) -> str:
    critical = {
        "t_c": interaction.t_c is not None,
        "ttc": interaction.ttc is not None and interaction.ttc.value <= CRITICAL_TIME,
        "pet": interaction.encroachment is not None and interaction.encroachment.pet <= CRITICAL_PET,
    }
    return " ".join(measure for measure, seen in critical.items() if seen)


def _least_t_c(interaction: Interaction) -> Extreme:
    """Where no contact was predicted, as with scenery, the time and place are still those of the worst moment."""
    if interaction.t_c or (not interaction.collision and (interaction.encroachment or interaction.ttc)):
        return _extreme(interaction.t_c, math.inf)
    scenes = [scene for scene in (interaction.parties, *interaction.lead_up) if interaction.ego in scene]
    scene = min(scenes, key=lambda each: abs(each.time - interaction.worst_time), default=None)
    return _extreme(None if scene is None else Observation(math.inf, scene, interaction.ego), math.inf)


def _extreme(moment: Observation | None, otherwise: float) -> Extreme:
    if moment is None:
        return Extreme(otherwise)
    row = moment.scene.rows[moment.scene.index(moment.ego)]
    return Extreme(moment.value, moment.scene.time, float(row["x"]), float(row["y"]))


def _delta_vs(
    interaction: Interaction, prediction: Observation | None, own: np.void | None, theirs: np.void | None
) -> tuple[float, float]:
    """The ego's and the other's. They add up to the closing speed."""
    if prediction and prediction.threat:
        closing = prediction.threat.closing_speed
        own_share = prediction.threat.delta_v
    elif interaction.collision and own is not None:  # It came unforeseen.
        closing = interaction.collision.value
        own_share = delta_v(closing, float(own["mass"]), math.inf if theirs is None else float(theirs["mass"]))
    else:
        return math.nan, math.nan
    return own_share, closing - own_share


def _times_to_escape(moment: Observation | None) -> tuple[float, float]:
    if moment is None or moment.threat is None:
        return math.nan, math.nan
    arguments = (moment.scene, moment.ego, moment.threat)
    return time_to_brake(*arguments), time_to_steer(*arguments)


def _impact_speed(interaction: Interaction) -> float:
    if interaction.collision and not math.isnan(interaction.collision.value):
        return interaction.collision.value
    last = interaction.approach or interaction.t_c
    return last.threat.closing_speed if interaction.has_touched and last and last.threat else math.nan
