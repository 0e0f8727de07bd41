"""What a run adds up to: how far and how long it was assessed, and what happened in that."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.risk.conflicts.conflict import Conflict, severity
from carla_ssm.risk.offences import OFFENCES
from carla_ssm.risk.result import WARNING_LEVELS
from carla_ssm.runlog import records
from carla_ssm.runlog.quality import quality_of
from carla_ssm.runlog.reader import Run
from carla_ssm.runlog.repeats import drive_hash
from carla_ssm.runlog.summary import LONGEST_STEP

if TYPE_CHECKING:
    from pandas import DataFrame

BEHIND_THE_CLOCK = "s behind the clock"  # how a study's note ends when its simulation has run slow


class Counts(NamedTuple):
    """Distance and time are summed over the egos, and leave out the ticks at which the risk could not be told."""

    kilometres: float
    hours: float
    collisions: int
    possible_collisions: int
    warnings: int
    conflicts: int  # collisions included, but not those that only plain TTC sees


TOTALS = (
    *("source_format", "map_name", "egos", *Counts._fields, "min_t_c", "unknown_time", "verdict", "cautions"),
    *("at_fault_collisions", "reaction_time", "hazard_reaction_time"),
)


def count_run(run: Run, blocks: int = 1) -> list[Counts]:
    """For each of so many equal stretches of its time."""
    ticks = run.ticks
    bounds = np.linspace(ticks["time"].min(), ticks["time"].max(), blocks + 1)[1:-1]

    def per_block(times: Any, weights: Any = None) -> list[Any]:
        sums: list[Any] = np.bincount(np.searchsorted(bounds, times), weights, blocks).tolist()
        return sums

    steps = assessed_steps(ticks) * ticks["t_c"].notna().to_numpy()
    distances = ticks["distance"].groupby(ticks["ego"]).diff().fillna(0.0).clip(lower=0.0) * (steps > 0)
    conflicts = run.conflicts[(run.conflicts["seen_by"] != "ttc") | (run.conflicts["outcome"] == "collision")]
    columns = (
        per_block(ticks["time"], distances / 1000),
        per_block(ticks["time"], steps / 3600),
        per_block(conflicts["start"][conflicts["outcome"] == "collision"]),
        per_block(conflicts["start"][conflicts["outcome"] == "possible collision"]),
        per_block(ticks["time"][warning_onsets(ticks)]),
        per_block(conflicts["start"]),
    )
    return [Counts(*block) for block in zip(*columns, strict=True)]


def assessed_steps(ticks: "DataFrame") -> NDArray[np.float64]:
    """The time [s] that each row stands for: since its ego's row before, unless the data pause in between."""
    steps = ticks["time"].groupby(ticks["ego"]).diff()
    longest = max(LONGEST_STEP, 2 * steps.median()) if steps.notna().any() else 0.0
    return np.where((steps > 0) & (steps <= longest), steps, 0.0)


def warning_onsets(ticks: "DataFrame") -> Any:
    """Which rows begin a warning. One that turns critical is still the same warning."""
    is_warning = ticks["alert"].isin(WARNING_LEVELS)
    return is_warning & ~is_warning.groupby(ticks["ego"]).shift(fill_value=False).astype(bool)


def unknown_time(ticks: "DataFrame") -> float:
    """For how long [s], summed over the egos, the risk could not be told."""
    return float(assessed_steps(ticks)[ticks["t_c"].isna()].sum())


def conflicts_of(run: Run) -> list[Conflict]:
    """The worst first."""
    rows = run.conflicts[list(records.CONFLICTS)].itertuples(index=False)
    return sorted(map(records.conflict_from, rows), key=severity)


def at_fault_collisions(run: Run) -> float:
    """Those for which an ego is to blame, alone or in part. nan if the run is from before fault was judged."""
    crashes = run.conflicts[run.conflicts["outcome"] == "collision"]
    is_ego_too = crashes["other"].isin(run.ticks["ego"].unique())
    is_blamed = crashes["at_fault"].isin(("ego", "both")) | ((crashes["at_fault"] == "other") & is_ego_too)
    return math.nan if (crashes["at_fault"] == "").any() else int(is_blamed.sum())


def offences_of(run: Run) -> list[str]:
    """An event's kind for each red light and stop sign that an ego ran."""
    events = run.events
    return list(events["kind"][events["kind"].isin(OFFENCES) & events["actor"].isin(run.ticks["ego"].unique())])


def time_behind_clock(run: Run) -> float:
    """By how much [s] a trial's simulation fell behind, as it was last noted."""
    notes = run.events["detail"][run.events["kind"] == "note"]
    return float(max(notes.str.extract(rf"^(\d+\.\d+) {BEHIND_THE_CLOCK}")[0].dropna().astype(float), default=0.0))


def reaction_times(run: Run, kind: str = "reaction") -> list[float]:
    """With nan where none came. A run that fell behind the clock has none at all, since they would read short."""
    return [] if time_behind_clock(run) else list(run.events["value"][run.events["kind"] == kind])


def known_mean(values: Iterable[float]) -> float:
    known = [value for value in values if math.isfinite(value)]
    return sum(known) / len(known) if known else math.nan


def map_name(run: Run) -> str:
    first = next(run.stored(), None)
    return first.map.name if first and first.map else ""


def doubts(run: Run) -> list[str]:
    """Why something may have happened that its totals lack, in words that are the same for every such run."""
    events = run.events
    ending = run.info.ending
    conditions = {
        "nobody was assessed": run.ticks.empty,
        "it ended early": ending is None or ending.how not in ("completed", "stopped"),
        "the data are cut off or damaged": ((events["kind"] == "bad_data") & events["actor"].isna()).any(),
        "the risk could not be told at times": run.ticks["t_c"].isna().any(),
        "frames were missed": (events["kind"] == "missed_frames").any(),
    }
    return [text for text, holds in conditions.items() if holds]


def cautions(run: Run) -> list[str]:
    """Its doubts, and what was assumed."""
    quality = quality_of(run.info.source)
    conditions = {
        "there is no map, so road edges are left out": not map_name(run),
        "sizes are estimated": run.actors["size_estimated"].any(),
        "positions are smoothed from both sides": quality and quality.smooth_window,
        "gaps are filled from both sides": quality and quality.filled,
        "actors are taken for cars": quality and quality.taken_for_cars,
        "actors or rows are left out": quality and quality.left_out,
        "the computer fell behind the clock, so reaction times are left out": time_behind_clock(run),
    }
    return doubts(run) + [text for text, holds in conditions.items() if holds]


def totals_row(run: Run) -> dict[str, Any]:
    """The run's cells of runs.csv, by the names in TOTALS, and the `drive` by which its repeats are found."""
    source = run.info.source
    verdict = run.info.verdict
    return {
        "source_format": source.get("format", source.get("kind", "")),
        "map_name": map_name(run),
        "egos": int(run.ticks["ego"].nunique()),
        **count_run(run)[0]._asdict(),
        "min_t_c": float(run.ticks["t_c"].min()),
        "unknown_time": unknown_time(run.ticks),
        "verdict": verdict and ("passed" if verdict["passed"] else "failed"),
        "cautions": "; ".join(cautions(run)),
        "at_fault_collisions": at_fault_collisions(run),
        "reaction_time": known_mean(reaction_times(run)),
        "hazard_reaction_time": known_mean(reaction_times(run, "hazard_reaction")),
        "drive": drive_hash(run),
    }
