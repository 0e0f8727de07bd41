"""An observer that measures a run, on the truth, and gives the verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from carla_ssm.risk.tick import Ending, Tick
from carla_ssm.road import Road
from carla_ssm.scenario.driving.routes import Points
from carla_ssm.scenario.format.expectations import Expectations
from carla_ssm.scenario.format.schema import SAME_TIME
from carla_ssm.scene import REST_SPEED, Event, Scene
from carla_ssm.sources.clock import has_restarted
from carla_ssm.testing.checks import check_expectations
from carla_ssm.testing.measuring.blame import Blame
from carla_ssm.testing.measuring.ego import EgoRecord, worst_conduct, worst_measures
from carla_ssm.testing.measuring.step import SceneStep
from carla_ssm.testing.own_checks import OwnCheck, load_checks, run_checks
from carla_ssm.testing.verdict import Check, Verdict


@dataclass
class EgoEpisode:
    """A stretch of a run, in one world, for which there was an ego without a break."""

    start: float  # s
    end: float
    records: list[EgoRecord] = field(default_factory=list)


class Judge:
    """An observer that measures a run and holds it against the expectations. Read `verdict` when the run is over.

    With several egos, the worst of them counts. With `whole`, a run that was stopped before its end does not pass;
    without, the verdict says how much it covers. `checks` are the user's own, which `check_folder` runs.
    """

    def __init__(self, expect: Expectations, *, whole: bool = False, checks: Sequence[str | OwnCheck] = ()) -> None:
        self._expect = expect
        self._whole = whole
        self._functions = load_checks(checks)
        self._blame = None if expect.at_fault_collision is None else Blame()
        self._own_checks: list[Check] = []
        self._episodes: list[EgoEpisode] = []
        self._present: dict[int, EgoRecord] = {}
        self._scene: Scene | None = None
        self._road: Road | None = None
        self._route: Points | None = None  # the ego's, which only a scenario knows
        self._error = ""  # of the run as a whole
        self._damage = ""
        self._note = ""
        self._horizon = math.inf  # s, the monitor's, once it is needed

    @property
    def verdict(self) -> Verdict:
        """On the whole run."""
        records = [record for episode in self._episodes for record in episode.records]
        verdict = self._judge(records, self._run_error(), self._own_checks)
        return verdict if records else verdict.model_copy(update={"took_place": False})

    @property
    def expects_something(self) -> bool:
        return bool(self._functions) or not self._expect.is_empty

    def observe(self, tick: Tick) -> None:
        scene = tick.scene
        risks = [risk for risk in tick.risks if risk.ego in scene]
        if self._is_new_world(tick):
            self._scene = None
            self._let_go(list(self._present))
        step = SceneStep(self._scene, scene)
        self._handle_departing(tick, step, {risk.ego for risk in risks})
        if risks and not self._present:
            self._episodes.append(EgoEpisode(scene.time, scene.time))
        for risk in risks:
            if risk.ego not in self._present:
                self._present[risk.ego] = EgoRecord(risk.ego, self._expect, tick.road, self._route)
                self._episodes[-1].records.append(self._present[risk.ego])
        for event in tick.events:
            self._handle(event, step)
        if self._expect.min_t_c is not None and self._horizon == math.inf:
            self._horizon = _horizon_of(tick)
        for risk in risks:
            self._present[risk.ego].update(tick, step, risk)
            self._episodes[-1].end = scene.time
        if self._blame:
            self._blame.observe(tick)
        self._scene = scene
        self._road = tick.road

    def close(self, ending: Ending) -> None:
        when = f" at {self._scene.time:.2f} s" if self._scene is not None else ""
        if ending.how == "completed":
            for record in self._present.values():
                record.coverage.end()
            self._present = {}
        elif ending.how in ("failed", "lost"):
            self._error = ending.detail or f"the run {ending.how}"
        elif self._whole:
            self._error = f"the run was {ending.how}{when}, before its end"
        else:
            self._note = f"the run was {ending.how}{when}: this judges only what was seen until then"

    def check_folder(self, folder: Path) -> None:
        """Run the user's own checks on the finished run folder."""
        self._own_checks = run_checks(self._functions, folder)

    def parts(self) -> list[tuple[str, Verdict]]:
        return [("", self.verdict)]

    def stored(self) -> dict[str, Any]:
        return self.verdict.stored()

    def _is_new_world(self, tick: Tick) -> bool:
        if self._scene is None:
            return False
        return has_restarted(tick.events) or tick.road is not self._road or tick.scene.time < self._scene.time

    def _handle_departing(self, tick: Tick, step: SceneStep, egos: set[int]) -> None:
        """A collision may be reported on the tick on which its ego is already gone."""
        departing = [ego for ego in self._present if ego not in egos]
        for ego in departing:
            for event in tick.events:
                if ego in (event.actor, event.other):
                    self._present[ego].handle(event, step)
        self._let_go(departing)

    def _let_go(self, egos: list[int]) -> None:
        for ego in egos:
            self._present.pop(ego).leave()

    def _handle(self, event: Event, step: SceneStep) -> None:
        if event.kind == "bad_data" and event.actor is None:
            self._damage = self._damage or f"the data is not whole: {event.detail}"
        for actor in (event.actor, event.other):
            if actor in self._present:
                self._present[actor].handle(event, step)

    def _run_error(self) -> str:
        if self._error:
            return self._error
        if not self._episodes:
            return "no ego was ever seen"
        return self._damage if self.expects_something else ""

    def _judge(self, records: Sequence[EgoRecord], error: str, own_checks: Sequence[Check] = ()) -> Verdict:
        measures = worst_measures(records)
        if measures.t_c > self._horizon and (self._expect.min_t_c or 0.0) > self._horizon + SAME_TIME:
            error = error or f"min_t_c cannot be told with a horizon of only {self._horizon:g} s"
        checks = check_expectations(self._expect, measures, worst_conduct(records))
        if self._blame:
            checks.append(self._blame.check(bool(self._expect.at_fault_collision), records))
        error = error or next(filter(None, map(self._doubt, records)), "")
        verdict = Verdict.of([*checks, *own_checks], measures, error).model_copy(update={"note": self._note})
        verdict = verdict.skipping(*filter(None, map(self._open_end, records)))
        return self._without_driving(verdict, records) if verdict and self._never_drove(records) else verdict

    def _never_drove(self, records: Sequence[EgoRecord]) -> bool:
        """A car that is meant to stand says so, with `max_peak_speed`."""
        is_to_drive = self.expects_something and self._expect.max_peak_speed is None
        return is_to_drive and all(each.progress.peak_speed <= REST_SPEED for each in records)

    def _without_driving(self, verdict: Verdict, _records: Sequence[EgoRecord]) -> Verdict:
        """Whoever wrote the scenario or chose the file may mean the ego to stand."""
        return verdict.skipping("the ego's driving is not judged, as it never moved")

    def _doubt(self, record: EgoRecord) -> str:
        """Why what was seen of this ego is not enough to pass it."""
        if self.expects_something and record.coverage.blind_spot:
            return record.coverage.blind_spot
        return record.coverage.lost_contact if self._must_avoid_contact(record) else ""

    def _open_end(self, record: EgoRecord) -> str:
        return record.coverage.open_end if self._must_avoid_contact(record) else ""

    def _must_avoid_contact(self, record: EgoRecord) -> bool:
        """Whether that is expected of it, and it has so far."""
        forbids = False in (self._expect.collision, self._expect.at_fault_collision)
        is_about_contact = forbids or self._expect.given("max_impact_speed", "min_gap")
        return bool(is_about_contact) and not record.has_collided


def _horizon_of(tick: Tick) -> float:
    """inf if this tick does not tell."""
    if tick.forecasts is None or not tick.risks:
        return math.inf
    segments, tracks = tick.forecasts.model
    last_segments = tracks["end"][tracks["end"] > tracks["first"]] - 1
    return float(min(segments["end"][last_segments], default=math.inf))


class EpisodeJudge(Judge):
    """For a live run, in which each episode is a test of its own."""

    @property
    def verdict(self) -> Verdict:
        verdict = super().verdict
        for name, own in self.parts():
            if verdict.passed and not own.passed:  # One episode's warning does not make up for another's lack of one.
                update = {"passed": False, "error": f"{name}: {own.reason}", "took_place": own.took_place}
                return verdict.model_copy(update=update)
        return verdict

    def _without_driving(self, verdict: Verdict, records: Sequence[EgoRecord]) -> Verdict:
        """An ego that comes and goes without moving is what a dead stack, or a scenario that broke off, looks like."""
        if not all(record.has_left for record in records):
            return super()._without_driving(verdict, records)
        return verdict.without_test("the ego never moved; if it is meant to stand, expect `max_peak_speed`")

    def parts(self) -> list[tuple[str, Verdict]]:
        """A named verdict for each episode, and one for whatever concerns only the whole run."""
        error = self._run_error()
        parts = []
        for number, episode in enumerate(self._episodes, start=1):
            is_unfinished = bool(self._present) and episode is self._episodes[-1]
            verdict = self._judge(episode.records, error if is_unfinished else "")
            span = f"ego {episode.records[0].ego}, from {episode.start:.2f} to {episode.end:.2f} s"
            note = f"{span}; {self._note}" if is_unfinished and self._note else span
            parts.append((f"episode {number}", verdict.model_copy(update={"note": note})))
        if self._own_checks or (error and not self._present):
            parts.append(("the whole run", Verdict.of(self._own_checks, error=error)))
        return parts

    def stored(self) -> dict[str, Any]:
        return {**super().stored(), "episodes": {name: verdict.stored() for name, verdict in self.parts()}}
