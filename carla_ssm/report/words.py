"""Conflicts and runs in a few words, for the terminal and the report."""

import math

from carla_ssm.risk.conflicts.conflict import Conflict
from carla_ssm.textfiles import one_line


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def seconds(value: float) -> str:
    if math.isnan(value):
        return "unknown"
    return "none" if math.isinf(value) else f"{value:.2f} s"


def actor(actor_id: int, name: str) -> str:
    return f"{actor_id} ({one_line(name)})" if name and name != str(actor_id) else str(actor_id)


def parties(conflict: Conflict) -> str:
    edge = {"road_left": "the left edge", "road_right": "the right edge"}.get(conflict.kind, "scenery")
    other = edge if conflict.other is None else actor(conflict.other, conflict.other_name)
    return f"{actor(conflict.ego, conflict.ego_name)} and {other}"


def how_close(conflict: Conflict) -> str:
    if "collision" in conflict.outcome:
        speed = "" if math.isnan(conflict.impact_speed) else f" at {conflict.impact_speed * 3.6:.1f} km/h"
        return conflict.outcome + speed
    if conflict.outcome == "over the edge":
        return conflict.outcome
    if math.isfinite(conflict.min_t_c.value):
        return f"t_c* {seconds(conflict.min_t_c.value)}"
    if "pet" in conflict.seen_by:
        return f"PET {seconds(conflict.pet.value)}"
    if math.isfinite(conflict.min_ttc.value):
        return f"plain TTC {seconds(conflict.min_ttc.value)}"
    return "likely contact"  # Only an alert's hypothesis led to it, as round a bend.


def worst_time(conflict: Conflict) -> float:
    times = (conflict.min_t_c.time, conflict.pet.time, conflict.min_ttc.time, conflict.end)
    return next(time for time in times if not math.isnan(time))
