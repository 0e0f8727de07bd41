"""Conflicts and runs in a few words, for the terminal and the report."""

import math
from collections.abc import Mapping, Sequence

from carla_ssm.risk.conflicts.conflict import Conflict
from carla_ssm.risk.offences import OFFENCES
from carla_ssm.runlog.quality import DataQuality
from carla_ssm.textfiles import one_line

MEASURES = {
    "collisions": "Collisions",
    "possible_collisions": "Possible collisions",
    "warnings": "Warnings",
    "conflicts": "Conflicts",
    "collision_share": "Runs with a collision",
    "possible_collision_share": "Runs with a collision or a possible one",
    "at_fault_share": "Runs with a collision that was the ego's fault",
    "min_t_c": "Least t_c*",
    "reaction_time": "Reaction time",
    "hazard_reaction_time": "Reaction time from the hazard's start",
}
EXPOSURES = {"kilometres": "km", "hours": "hour"}
_FORMATS = {
    "csv": "a table",
    "sumo-fcd": "SUMO's floating car data",
    "ngsim": "NGSIM",
    "highd": "highD",
    "ind": "inD",
    "interaction": "INTERACTION",
    "argoverse2": "Argoverse 2",
    "esmini": "esmini's table",
}
_QUANTITIES = {"x": "positions", "vx": "velocities", "length": "sizes"}


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def seconds(value: float) -> str:
    if math.isnan(value):
        return "unknown"
    return "none" if math.isinf(value) else f"{value:.2f} s"


def figure(value: float) -> str:
    """To three significant digits, or whole."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞"
    if abs(value) >= 1e7:
        return f"{value:.0e}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 5):.3g}"


def percent(share: float) -> str:
    """To two significant digits."""
    return "–" if math.isnan(share) else f"{float(f'{100 * share:.2g}'):g}\N{NO-BREAK SPACE}%"


def interval(low: float, high: float, decimals: int | None = None) -> str:
    if math.isnan(low) or math.isnan(high):
        return ""
    if high > 1e7 * max(low, 1.0):  # With very few runs, such a bound says no more than none does.
        high = math.inf
    ends = (figure(end) if decimals is None else f"{round(end, decimals) + 0.0:.{decimals}f}" for end in (low, high))
    return " to ".join(ends)


def p_value(p: float) -> str:
    if math.isnan(p):
        return "–"
    return f"{p:.3f}" if p >= 0.001 else f"{p:.0e}".replace("e-0", "e-") if p > 1e-99 else "< 1e-99"


def collisions(certain: int, possible: int) -> str:
    text = count(certain, "collision")
    return f"{text} and {count(possible, 'possible collision')}" if possible else text


def shortened(text: str) -> str:
    return text if len(text) <= 32 else f"{text[:15]}…{text[-16:]}"


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6:,} more" if len(names) > 6 else "")


def joined(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))


def offences(kinds: Sequence[str]) -> str:
    """What was run, from the kinds of the events."""
    return joined([count(kinds.count(kind), noun) for kind, noun in OFFENCES.items() if kind in kinds])


def hours(value: float) -> str:
    if value < 1 / 60:
        return f"{value * 3600:.0f} s"
    return f"{value * 60:.1f} min" if value < 1 else f"{value:,.1f} h"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def kinds(counts: Mapping[str, int]) -> str:
    return ", ".join(count(number, kind) for kind, number in counts.items())


def reading(quality: DataQuality) -> str:
    """The format, units and frame."""
    units = ", ".join(f"{_QUANTITIES.get(name, f'{name}s')} in {unit}" for name, unit in quality.units.items())
    frame = "CARLA's frame" if quality.frame == "carla" else "right-handed"
    point = {"front": "front bumper", "rear-axle": "rear axle"}.get(quality.reference, "centre")
    return f"{_FORMATS.get(quality.format, quality.format)}: {units}; {frame}; from the {point}"


def condition(quality: DataQuality) -> str:
    """The noise, gaps and overlaps."""
    gaps = f"{count(quality.gaps, 'gap')} of up to {quality.longest_gap:g} s" if quality.gaps else "no gaps"
    overlaps = f"outlines overlap in {count(quality.overlaps, 'pair')}" if quality.overlaps else "no overlaps"
    return f"noise in positions: {noise(quality.noise)}; a sample every {quality.step:.3g} s; {gaps}; {overlaps}"


def noise(metres: float) -> str:
    if math.isnan(metres):
        return "too few samples to tell"
    return "under 1 mm" if metres < 0.001 else f"{metres * 100:.1f} cm"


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
