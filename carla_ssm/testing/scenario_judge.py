"""The judge of a scenario, which also knows whether the test took place, and whose doing it was if not."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

from carla_ssm.risk.tick import Ending, Tick
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.recorded.definition import RecordedScenario
from carla_ssm.scenario.simulation import Simulation
from carla_ssm.scene import REST_SPEED, Event, Scene
from carla_ssm.testing.bystanders import Pair, colliding_pairs, pair_of
from carla_ssm.testing.judge import Judge
from carla_ssm.testing.measuring.ego import EgoRecord
from carla_ssm.testing.measuring.route import intended_route
from carla_ssm.testing.own_checks import OwnCheck
from carla_ssm.testing.playing_out import PlayingOut
from carla_ssm.testing.verdict import Check, Verdict


class ScenarioJudge(Judge):
    """A collision between others fails the case if it does not happen without the controller.

    If it does, a named actor is in it, and the ego has not yet driven and come to rest, the case is invalid. So is one
    in which the ego starts in contact.
    """

    def __init__(self, scenario: Scenario, checks: Sequence[str | OwnCheck] = ()) -> None:
        super().__init__(scenario.expect, whole=True, checks=checks)
        self._scenario = scenario
        self._ego = scenario.ids[scenario.ego_name]
        self._names = {number: name for name, number in scenario.ids.items()}
        self._playing_out: PlayingOut | None = None
        self._simulation: Simulation | None = None
        self._reopen: Callable[[Scenario], Simulation] | None = None
        self._has_moved = False
        self._rest_time = math.inf  # s, when the ego first came to rest
        self._collisions: list[Event] = []  # between others, before any of the ego's
        self._starts_in_contact = False
        self._has_lost_other = False  # It vanished just before a contact.
        self._not_staged = ""
        self._is_closed = False

    def follow(self, simulation: Simulation, reopen: Callable[[Scenario], Simulation] | None) -> None:
        """Before the first tick. `reopen` plays a scenario in the same simulator; leave it out with no controller."""
        self._playing_out = PlayingOut(self._scenario, simulation, reopen)
        self._simulation = simulation
        self._reopen = reopen
        ego = self._scenario.actors[self._scenario.ego_name]
        if self._expect.min_route_completion is not None or (self.expects_something and (ego.route or ego.path)):
            self._route = intended_route(simulation)

    @property
    def verdict(self) -> Verdict:
        verdict = super().verdict
        if self._not_staged:
            return verdict.without_test(self._not_staged, invalid=True)
        if not self._episodes:
            return verdict
        record = self._episodes[-1].records[0]
        verdict = verdict.model_copy(update={"note": "" if record.has_collided else record.coverage.lost_contact})
        if self._simulation and self._simulation.caveat:
            verdict = verdict.model_copy(update={"note": self._simulation.caveat})
        if flaw := (self._simulation and self._simulation.flaw) or self._cut_off_recording(record):
            return verdict.without_test(flaw, invalid=True)
        return self._with_course_of_events(verdict, record) if self.expects_something else verdict

    def fail(self, reason: str) -> None:
        """For a fault that shows only after the run."""
        self._error = self._error or reason

    def refuse_staging(self, reason: str) -> None:
        """The simulator did not play the scenario as it is written, so the run shows nothing."""
        self._not_staged = f"the scenario was not staged: {reason}"

    def observe(self, tick: Tick) -> None:
        is_first = not self._episodes
        super().observe(tick)
        record = self._present.get(self._ego)
        if record is None:
            return
        if self._playing_out:
            self._playing_out.observe(tick.scene, tick.risks[tick.egos.index(self._ego)])
        self._has_lost_other = bool(record.coverage.lost_contact)
        self._starts_in_contact |= is_first and record.has_collided
        for event in tick.events:
            if event.kind == "collision" and self._ego not in pair_of(event) and event.time < record.impacts.time:
                self._collisions.append(event)
        if self._has_come_to_rest(tick.scene):
            self._rest_time = min(self._rest_time, tick.scene.time)

    def close(self, ending: Ending) -> None:
        super().close(ending)
        self._is_closed = ending.how == "completed"

    @property
    def _must_keep_to_route(self) -> bool:
        """Not if the scenario itself takes the wheel."""
        ego = self._scenario.actors[self._scenario.ego_name]
        actions = (*ego.schedule, *ego.triggers)
        return bool(ego.route) and not any(action.steer is not None or action.drive == "hold" for action in actions)

    @cached_property
    def _unaided(self) -> set[Pair] | None:
        """Who collides without the controller. None if there is none, or if that cannot be told."""
        duration = max(self._scenario.duration, self._episodes[-1].end)  # The controller may have drawn it out.
        scenario = self._scenario.model_copy(update={"duration": duration, "stop_on_collision": False})
        return self._reopen and colliding_pairs(scenario, self._reopen)

    def _with_course_of_events(self, verdict: Verdict, record: EgoRecord) -> Verdict:
        if self._starts_in_contact:
            return verdict.without_test("the ego starts in contact with another actor", invalid=True)
        for collision in () if self._expect.other_collisions else self._collisions:
            if self._is_closed and self._unaided is not None and pair_of(collision) not in self._unaided:
                return self._with_blame(verdict, collision)
            if collision.time <= self._rest_time and pair_of(collision) & self._names.keys():
                advice = "if they are meant to, expect `other_collisions: true`"
                return verdict.without_test(f"{self._describe(collision)}; {advice}", invalid=True)
        if verdict and self._must_keep_to_route and record.route.left_at < record.impacts.time:
            return verdict.without_test(f"the ego left its route at {record.route.left_at:.2f} s")
        if verdict and self._playing_out and self._is_closed and not record.has_collided:
            return self._playing_out.judged(verdict)
        return verdict

    def _cut_off_recording(self, record: EgoRecord) -> str:
        """Nobody chose where a recording stops, so a contact that is lost there is not avoided."""
        scenario = self._scenario
        if not isinstance(scenario, RecordedScenario) or record.has_collided or not self._is_closed:
            return ""
        is_cut_by_user = scenario.end is not None and self._episodes[-1].end > scenario.end - scenario.dt
        return "" if is_cut_by_user and not self._has_lost_other else record.coverage.lost_contact

    def _with_blame(self, verdict: Verdict, collision: Event) -> Verdict:
        """Its margin is minus the impact speed [m/s], as for a collision of the ego's."""
        text = f"{self._describe(collision)}, which they do not without the controller"
        check = Check(name="other_collisions", limit=0, value=1, margin=-collision.value, passed=False, text=text)
        return verdict.model_copy(update={"passed": False, "checks": (*verdict.checks, check)})

    def _doubt(self, record: EgoRecord) -> str:
        """The scenario's author chose when it ends and who is removed, so a contact that this averts is only noted."""
        return record.coverage.blind_spot if self.expects_something else ""

    def _has_come_to_rest(self, scene: Scene) -> bool:
        is_moving = abs(scene.rows["speed"][scene.index(self._ego)]) > REST_SPEED
        self._has_moved = self._has_moved or bool(is_moving)
        return self._has_moved and not is_moving

    def _describe(self, collision: Event) -> str:
        parties = " and ".join(self._name(actor) for actor in (collision.actor, collision.other))
        return f"{parties} collided at {collision.time:.2f} s"

    def _name(self, actor: int | None) -> str:
        return "the scenery" if actor is None else self._names.get(actor, f"actor {actor}")
