"""What a run's tables say: its figures, its conflicts from the worst down, and the verdict in words."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Literal, NamedTuple

import numpy as np
import pandas

from carla_ssm.report import words
from carla_ssm.risk.conflicts.conflict import Conflict, severity
from carla_ssm.risk.result import LEVELS, WARNING_LEVELS
from carla_ssm.runlog import Run, records
from carla_ssm.runlog.summary import Summary
from carla_ssm.runlog.totals import warning_onsets

_LATE = 1.0  # s
_UNKNOWN_SHARE = 0.1  # of the time, beyond which a quiet run is not called clear


class Headline(NamedTuple):
    tone: Literal["bad", "wary", "good"]
    text: str
    detail: str


class Tally(NamedTuple):
    """Conflicts of one type, by which measure found them."""

    both: int
    late: int  # of those, how many plain TTC found late
    missed: int  # by plain TTC
    invented: int  # by it


@dataclass
class Findings:
    run: Run
    summary: Summary
    conflicts: list[Conflict]  # worst first

    @classmethod
    def of(cls, run: Run) -> "Findings":
        conflicts = [
            records.conflict_from(row) for row in run.conflicts[list(records.CONFLICTS)].itertuples(index=False)
        ]
        return cls(run, _summary(run.ticks), sorted(conflicts, key=severity))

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
        ticks = self.run.ticks
        worst = words.worst_time(conflict)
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
        detail = f"{words.parties(worst)}, {worst.type}: {words.how_close(worst)}, at {words.worst_time(worst):.2f} s."
        detail = f"The worst: {detail}" if len(self.real) > 1 else detail
        for outcome in ("collision", "possible collision"):
            if outcomes[outcome]:
                return Headline("bad", words.count(outcomes[outcome], outcome), detail)
        departures = f", {outcomes['over the edge']} over a road edge" if outcomes["over the edge"] else ""
        return Headline("wary", f"No collision, {words.count(len(self.real), 'conflict')}{departures}", detail)

    def against_ttc(self) -> dict[str, Tally]:
        """The paper's question, by type of conflict and in all."""
        tallies = {}
        for kind in (*sorted({conflict.type for conflict in self.conflicts}), "all"):
            seen = ["ttc" in conflict.seen_by for conflict in self.real if kind in (conflict.type, "all")]
            count = sum(kind in (conflict.type, "all") for conflict in self.conflicts)
            late = sum(each.ttc_delay > _LATE for each in self.real if kind in (each.type, "all"))
            tallies[kind] = Tally(sum(seen), late, len(seen) - sum(seen), count - len(seen))
        return tallies

    def cautions(self) -> list[str]:
        """Whatever limits how far the run can be trusted."""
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
        return found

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
        return Headline("good", "No collision, no conflict", detail)


def _summary(ticks: pandas.DataFrame) -> Summary:
    """From the table rather than run.json, which a killed run has not finished."""
    alerts = pandas.Categorical(ticks["alert"], LEVELS).codes
    columns = [ticks["time"], ticks["t_c"], ticks["ttc"], np.where(alerts < 0, LEVELS.index("unknown"), alerts)]
    steps = np.diff(ticks["time"])
    summary = Summary(ticks=int(np.count_nonzero(steps)) + bool(len(ticks)), duration=float(steps[steps > 0].sum()))
    summary.add_rows(np.rec.fromarrays(columns, names=["time", "t_c", "ttc", "alert"]))  # type: ignore[call-overload]
    return summary
