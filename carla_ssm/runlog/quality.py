"""How far a trajectory file can be trusted: how it was read, what was measured in it, and what was assumed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass
class DataQuality:
    """It is kept in run.json, under `source`."""

    format: str = ""
    units: dict[str, str] = field(default_factory=dict)  # by field
    frame: str = "right-handed"  # or carla
    reference: str = "centre"  # or front, or rear-axle
    step: float = 0.0  # s, the usual time between an actor's samples
    noise: float = math.nan  # m along each axis, of the noisy actors if there are any; nan if it cannot be told
    gaps: int = 0  # how often an actor skips samples, or has no position
    longest_gap: float = 0.0  # s
    filled: int = 0  # samples that were interpolated
    smooth_window: float = 0.0  # s; 0 if positions were not smoothed
    overlaps: int = 0  # pairs of actors whose outlines overlap at some tick
    taken_for_cars: int = 0  # actors whose class is missing or unknown
    left_out: bool = False  # whether any actor, column of positions or row is not in the scenes
    notes: list[str] = field(default_factory=list)  # on actors and samples that were assumed, changed or left out

    def leave_out(self, note: str) -> None:
        self.left_out = True
        self.notes.append(note)


def quality_of(source: Mapping[str, Any]) -> DataQuality | None:
    """From a source's description. A run that was analysed again has that of the file that it came from."""
    stored = source.get("quality")
    if isinstance(stored, DataQuality):
        return stored
    if not isinstance(stored, Mapping):
        return quality_of(source["source"]) if isinstance(source.get("source"), Mapping) else None
    try:
        return DataQuality(**{name: type(value)(stored[name]) for name, value in vars(DataQuality()).items()})
    except (KeyError, TypeError, ValueError):
        return None
