"""A conflict told in a sentence or two, with the command that plays it again."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from carla_ssm.adas.program import join_command
from carla_ssm.risk.conflicts.conflict import Conflict
from carla_ssm.risk.conflicts.last_brake import AFTERMATH
from carla_ssm.runlog import Run
from carla_ssm.scenario.recorded.template import lead_up_start
from carla_ssm.scene import Actor, Scene

_CROSSING = math.radians(30)  # the least angle between two courses, either way
_LONGEST_CAR = 6.5  # m
_WIDEST_MOTORCYCLE = 1.1  # m
_FIXED = {"road_left": "the left edge of the road", "road_right": "the right edge of the road"}
_SIGNALS = {"stop": "a stop sign", "yield": "a yield sign", "red": "a red light", "yellow": "a yellow light"}
_SIGNALS["green"] = "a green light"


class Account(NamedTuple):
    text: str  # empty for a run that was logged without explanations
    fault: str
    command: str


def account_of(run: Run, conflict: Conflict, conflicts: Sequence[Conflict]) -> Account:
    """`conflicts` are all of the run's."""
    start = math.floor(lead_up_start(conflict, conflicts) * 100) / 100
    cut = ["--from", f"{start:.2f}"] if start > 0 else []
    cut += ["--to", f"{conflict.worst_time + AFTERMATH:.2f}"]
    command = join_command(["carla-ssm", "run", str(run.folder), "--ego", str(conflict.ego), *cut])
    scene = next((frame.scene for frame in run.frames(conflict.worst_time - 0.25)), Scene())
    if not conflict.manoeuvre or conflict.ego not in scene:
        return Account("", "", command)
    ego = scene[conflict.ego]
    other = scene[conflict.other] if conflict.other is not None and conflict.other in scene else None
    own = f"The {_noun(ego)} was {_doing(conflict.manoeuvre, conflict.speed)}"
    text = f"{own} when {_encounter(conflict, ego, other)}. {_signals(conflict)}{_outcome(conflict)}"
    return Account(text.strip(), _fault(conflict), command)


def _noun(actor: Actor) -> str:
    if actor.kind != "vehicle" or actor.shape is None:
        return {"walker": "pedestrian", "obstacle": "object"}.get(actor.kind, actor.kind)
    if actor.shape.width <= _WIDEST_MOTORCYCLE:
        return "motorcycle"
    return "car" if actor.shape.length <= _LONGEST_CAR else "large vehicle"


def _doing(manoeuvre: str, speed: float) -> str:
    return manoeuvre if manoeuvre == "standing" else f"{manoeuvre.replace('lane', 'lane to the')} {_at(speed)}"


def _at(speed: float) -> str:
    return f"at {abs(speed) * 3.6:.0f} km/h"


def _encounter(conflict: Conflict, ego: Actor, other: Actor | None) -> str:
    is_collision = conflict.outcome == "collision"
    if not conflict.other_manoeuvre:
        fixed = _FIXED.get(conflict.kind, "the scenery")
        return f"it {'hit' if is_collision else 'crossed' if conflict.outcome == 'over the edge' else 'neared'} {fixed}"
    noun = _noun(other) if other else {"walker": "pedestrian"}.get(conflict.kind, conflict.kind)
    who = f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
    meeting = "hit" if is_collision else "came close to"
    if conflict.other_manoeuvre == "standing":
        return f"it {meeting} {who}" if conflict.kind == "obstacle" else f"it {meeting} a standing {noun}"
    if other is None:
        return f"it crossed the path of {who}"
    doing = _doing(conflict.other_manoeuvre, conflict.other_speed)
    turn = math.remainder(other.heading - ego.heading, math.tau)
    is_plain = conflict.other_manoeuvre in ("going straight", "walking")
    how = f" {_at(conflict.other_speed)}" if is_plain else f", {doing}"
    if conflict.other_manoeuvre == "reversing":
        return f"{who} came back {_at(conflict.other_speed)}, in reverse"
    if abs(turn) > math.pi - _CROSSING:
        return f"{who} came the other way{how}"
    if abs(turn) > _CROSSING and conflict.type != "following":
        return f"{who} crossed from the {'right' if turn > 0 else 'left'}{how}"
    bearing = math.remainder(math.atan2(other.y - ego.y, other.x - ego.x) - ego.heading, math.tau)
    if abs(bearing) > math.pi - _CROSSING:
        return f"{who} came from behind{how}"
    place = "ahead" if abs(bearing) < _CROSSING else f"on its {'left' if bearing > 0 else 'right'}"
    return f"it {meeting} {who} {place}, which was {doing}"


def _signals(conflict: Conflict) -> str:
    own = _SIGNALS.get(conflict.signal)
    theirs = _SIGNALS.get(conflict.other_signal)
    if own and theirs:
        return f"Both had {own}. " if own == theirs else f"It had {own}, and the other {theirs}. "
    return f"It had {own}. " if own else f"The other had {theirs}. " if theirs else ""


def _outcome(conflict: Conflict) -> str:
    if math.isfinite(conflict.last_brake_time):
        ahead = math.ceil((conflict.worst_time - conflict.last_brake_time) * 10 - 1e-6) / 10
        return f"Braking up to {ahead:.1f} s before would have avoided it."
    if conflict.outcome == "collision":
        return "No braking that could be tried would have avoided it."
    if conflict.outcome == "avoided" and conflict.min_distance > 0:
        return f"They kept {conflict.min_distance:.1f} m apart."
    return ""


def _fault(conflict: Conflict) -> str:
    blamed = {"ego": "the ego, which", "other": "the other, which", "both": "both, as each"}.get(conflict.at_fault)
    return f"At fault: {blamed} {conflict.fault_reason}." if blamed else f"Fault unclear: {conflict.fault_reason}."
