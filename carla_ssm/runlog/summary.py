"""A run in a few numbers."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from carla_ssm.risk.measures import exposure
from carla_ssm.risk.result import LEVELS

LONGEST_STEP = 2.0  # s. A longer pause between ticks is a gap in the data, not time at risk


@dataclass
class Summary:
    """Times at risk are summed over the egos."""

    ticks: int = 0
    duration: float = 0.0  # s, simulated
    min_t_c: float = math.nan  # s; nan until one could be told
    min_ttc: float = math.nan
    tet: float = 0.0  # s, of plain TTC
    tit: float = 0.0  # s²
    tet_t_c: float = 0.0  # the same two of t_c*
    tit_t_c: float = 0.0
    alert_time: dict[str, float] = field(default_factory=lambda: dict.fromkeys(LEVELS, 0.0))  # s at each level
    events: Counter[str] = field(default_factory=Counter)  # how many of each kind
    conflicts: Counter[str] = field(default_factory=Counter)  # how many with each outcome, or "ttc only"
    egos: int = 0
    unassessed: Counter[str] = field(default_factory=Counter)  # road users that were never an ego, by kind
    estimated_sizes: int = 0  # actors

    def add_rows(self, rows: NDArray[np.void], time_before: float = math.nan) -> None:
        """Count rows of ticks.csv. Each stands for the time since the tick before."""
        if not len(rows):
            return
        changes = np.diff(rows["time"], prepend=time_before)
        starts = np.maximum.accumulate(np.where(changes != 0, np.arange(len(rows)), 0))
        steps = np.where((changes > 0) & (changes <= LONGEST_STEP), changes, 0.0)[starts]
        self.min_t_c = float(np.fmin.reduce(rows["t_c"], initial=self.min_t_c))
        self.min_ttc = float(np.fmin.reduce(rows["ttc"], initial=self.min_ttc))
        of_ttc = exposure(rows["ttc"], steps)
        of_t_c = exposure(rows["t_c"], steps)
        self.tet = self.tet + of_ttc.tet
        self.tit = self.tit + of_ttc.tit
        self.tet_t_c = self.tet_t_c + of_t_c.tet
        self.tit_t_c = self.tit_t_c + of_t_c.tit
        for level, time in zip(LEVELS, np.bincount(rows["alert"], steps, len(LEVELS)).tolist(), strict=True):
            self.alert_time[level] += time

    def stored(self) -> dict[str, object]:
        rounded = {name: round(value, 6) for name, value in vars(self).items() if isinstance(value, float)}
        return vars(self) | rounded | {"alert_time": {level: round(time, 6) for level, time in self.alert_time.items()}}
