"""What a run's tables say: its figures, its conflicts from the worst down, and the verdict in words."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import PureWindowsPath
from typing import Literal, NamedTuple

import numpy as np
import pandas
from numpy.typing import NDArray

from carla_ssm.report import words
from carla_ssm.risk.conflicts.conflict import Conflict
from carla_ssm.risk.measures import CRITICAL_TIME
from carla_ssm.risk.offences import OFFENCES
from carla_ssm.risk.result import LEVELS, WARNING_LEVELS
from carla_ssm.runlog import Run
from carla_ssm.runlog.summary import Summary
from carla_ssm.runlog.totals import conflicts_of, offences_of, warning_onsets

_LATE = 1.0  # s
_UNKNOWN_SHARE = 0.1  # of the time, beyond which a quiet run is not called clear


class Headline(NamedTuple):
    tone: Literal["bad", "wary", "good"]
    text: str
    detail: str


class Tally(NamedTuple):
    """Conflicts of one type, by which of t_c* and plain TTC became critical in them."""

    both: int
    t_c_alone: int
    ttc_alone: int
    neither: int
    t_c_late: int  # of those that both found, over a second after the other
    ttc_late: int


@dataclass
class Findings:
    run: Run
    summary: Summary
    conflicts: list[Conflict]  # worst first

    @classmethod
    def of(cls, run: Run) -> "Findings":
        return cls(run, _summary(run.ticks), conflicts_of(run))

    @property
    def title(self) -> str:
        source = self.run.info.source
        path = PureWindowsPath(str(source.get("path", ""))).name  # It splits at either slash.
        return str(source.get("name") or source.get("scenario") or path or self.run.folder.resolve().name)

    @property
    def real(self) -> list[Conflict]:
        """All but those that only plain TTC sees."""
        return [conflict for conflict in self.conflicts if not conflict.is_ttc_only]

    @property
    def collisions(self) -> int:
        return sum(conflict.outcome == "collision" for conflict in self.conflicts)

    @property
    def warnings(self) -> int:
        return int(warning_onsets(self.run.ticks).sum())

    @property
    def interventions(self) -> int:
        return int((self.run.events["kind"] == "intervention").sum())

    @property
    def egos(self) -> int:
        return int(self.run.ticks["ego"].nunique())

    def main_ego(self) -> int | None:
        """The ego of the worst conflict, or else the one that was there longest."""
        if self.conflicts:
            return self.conflicts[0].ego
        return int(self.run.ticks["ego"].mode().iloc[0]) if len(self.run.ticks) else None

    def warned_ahead(self, conflict: Conflict) -> float:
        """For how long [s] the ego had been warned without a break when the worst came."""
        if conflict.alert not in WARNING_LEVELS:  # Any warning was of something else.
            return 0.0
        ticks = self.run.ticks
        worst = conflict.worst_time
        before = ticks[(ticks["ego"] == conflict.ego) & (ticks["time"] < worst)]
        quiet = before["time"][~before["alert"].isin(WARNING_LEVELS)]
        warned = before["time"][before["time"] > quiet.max()] if len(quiet) else before["time"]
        return worst - float(warned.min()) if len(warned) else 0.0

    def headline(self) -> Headline:
        found = self._risk_headline()
        if (self.run.info.verdict or {}).get("passed", True):
            return found
        return Headline("bad", f"Failed. {found.text}", found.detail)

    def _risk_headline(self) -> Headline:
        if not self.real:
            return self._quiet_headline()
        worst = self.real[0]
        outcomes = Counter(conflict.outcome for conflict in self.real)
        detail = f"{words.parties(worst)}, {worst.type}: {words.how_close(worst)}, at {worst.worst_time:.2f} s."
        detail = f"The worst: {detail}" if len(self.real) > 1 else detail
        for outcome in ("collision", "possible collision"):
            if outcomes[outcome]:
                return Headline("bad", words.count(outcomes[outcome], outcome), detail)
        departures = f", {outcomes['over the edge']} over a road edge" if outcomes["over the edge"] else ""
        return Headline("wary", f"No collision, {words.count(len(self.real), 'conflict')}{departures}", detail)

    def onsets(self, conflict: Conflict) -> tuple[float, float]:
        """When [s] t_c* and plain TTC became critical, or nan. Neither gets credit for a contact that has come."""
        ttc = conflict.start + conflict.ttc_delay if "ttc" in conflict.seen_by else math.nan
        pair = frozenset((conflict.ego, conflict.kind if conflict.other is None else conflict.other))
        times = (time for time in self._critical_times.get(pair, ()) if conflict.start <= time <= conflict.end)
        return next(times, math.nan) if "t_c" in conflict.seen_by else math.nan, ttc

    @cached_property
    def _critical_times(self) -> dict[frozenset[int | str], list[float]]:
        threats = self.run.threats[self.run.threats["t_c"].between(0, CRITICAL_TIME, inclusive="right")]
        times = defaultdict(list)
        for time, ego, kind, other in threats[["time", "ego", "kind", "other"]].itertuples(index=False):
            times[frozenset((ego, kind if pandas.isna(other) else other))].append(time)
        return times

    def against_ttc(self) -> dict[str, Tally]:
        """The paper's question, by type of conflict and in all."""
        onsets = np.array([self.onsets(conflict) for conflict in self.conflicts]).reshape(-1, 2)
        types = np.array([conflict.type for conflict in self.conflicts])
        return {**{kind: _tally(onsets[types == kind]) for kind in sorted(set(types.tolist()))}, "all": _tally(onsets)}

    def cautions(self) -> list[str]:
        """Who ran a light or a sign, and whatever limits how far the run can be trusted."""
        ending = self.run.info.ending
        events = self.run.events
        found = []
        if ending is None:
            found.append("The run was killed, or is still going: this is what it had written.")
        elif ending.how not in ("completed", "stopped"):
            found.append(f"The run ended early ({ending.how}): {ending.detail}")
        if self.summary.alert_time["unknown"]:
            found.append(f"For {self.summary.alert_time['unknown']:.1f} s the risk could not be told.")
        if missed := events["value"][events["kind"] == "missed_frames"].sum():
            found.append(f"Frames missed: {missed:,.0f}.")
        if guessed := int(self.run.actors["size_estimated"].sum()):
            found.append(
                f"The size of {words.count(guessed, 'actor')} is estimated, which shifts their times to contact."
            )
        crashes = events[events["kind"] == "collision"]
        egos = self.run.ticks["ego"].unique()
        if elsewhere := int((~crashes["actor"].isin(egos) & ~crashes["other"].isin(egos)).sum()):
            found.append(f"Other actors had {words.count(elsewhere, 'collision')}: analyze with --ego all to see them.")
        return [*self._offences(), *found]

    def _offences(self) -> Iterator[str]:
        labels = self.run.labels()
        for kind, noun in OFFENCES.items():
            rows = self.run.events[self.run.events["kind"] == kind][["time", "actor"]].itertuples(index=False)
            if who := [f"{words.actor(actor, labels.get(actor, ('',))[0])} at {time:.2f} s" for time, actor in rows]:
                yield f"A {noun} was run by {words.listed(who)}."

    def _quiet_headline(self) -> Headline:
        if not self.egos:
            return Headline("wary", "Nobody was assessed", "There was no ego. Name one, of any kind, with --ego.")
        times = self.summary.alert_time
        if math.isnan(self.summary.min_t_c) or times["unknown"] > _UNKNOWN_SHARE * sum(times.values()):
            return Headline(
                "wary", "The risk could not be told", "No conflict was found, but too little could be read."
            )
        least = self.summary.min_t_c
        detail = f"t_c* never fell below {least:.2f} s." if math.isfinite(least) else "No contact was ever predicted."
        if offences := offences_of(self.run):
            return Headline("wary", f"No collision, but {words.offences(offences)} run", detail)
        return Headline("good", "No collision, no conflict", detail)


def _tally(onsets: NDArray[np.float64]) -> Tally:
    by_t_c, by_ttc = np.isfinite(onsets).T
    delays = onsets[:, 1] - onsets[:, 0]
    kinds = (by_t_c & by_ttc, by_t_c & ~by_ttc, ~by_t_c & by_ttc, ~by_t_c & ~by_ttc, delays < -_LATE, delays > _LATE)
    return Tally(*(int(each.sum()) for each in kinds))


def _summary(ticks: pandas.DataFrame) -> Summary:
    """From the table rather than run.json, which a killed run has not finished."""
    alerts = pandas.Categorical(ticks["alert"], LEVELS).codes
    columns = [ticks["time"], ticks["t_c"], ticks["ttc"], np.where(alerts < 0, LEVELS.index("unknown"), alerts)]
    steps = np.diff(ticks["time"])
    summary = Summary(ticks=int(np.count_nonzero(steps)) + bool(len(ticks)), duration=float(steps[steps > 0].sum()))
    summary.add_rows(np.rec.fromarrays(columns, names=["time", "t_c", "ttc", "alert"]))  # type: ignore[call-overload]
    return summary
