"""The judge of a scenario, which also knows when the test itself went wrong."""

from collections.abc import Sequence
from typing import Any

from carla_ssm.risk.tick import Tick
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scene import REST_SPEED, Event, Scene
from carla_ssm.testing.judge import Judge
from carla_ssm.testing.measuring.ego import EgoRecord
from carla_ssm.testing.own_checks import OwnCheck
from carla_ssm.testing.verdict import Verdict


class ScenarioJudge(Judge):
    """A case is invalid if the ego starts in contact, or if a named actor collides before the ego's test is decided.

    It is decided once the ego has collided, or has driven and come to rest. Collisions within traffic do not count.
    """

    def __init__(self, scenario: Scenario, checks: Sequence[str | OwnCheck] = ()) -> None:
        super().__init__(scenario.expect, whole=True, checks=checks)
        self._ego = scenario.ids[scenario.ego_name]
        self._names = {number: name for name, number in scenario.ids.items()}
        self._has_moved = False
        self._is_decided = False
        self._invalid = ""
        self._is_staged = True

    @property
    def verdict(self) -> Verdict:
        update: dict[str, Any] = {}
        if self._episodes:
            record = self._episodes[-1].records[0]
            update["note"] = "" if record.has_collided else record.coverage.lost_contact
        if self._invalid and (self.expects_something or not self._is_staged):
            update |= {"passed": False, "invalid": True, "error": self._invalid}
        return super().verdict.model_copy(update=update)

    def fail(self, reason: str) -> None:
        """For a fault that shows only after the run."""
        self._error = self._error or reason

    def refuse_staging(self, reason: str) -> None:
        """The simulator did not play the scenario as it is written, so the run shows nothing."""
        self._invalid = f"the scenario was not staged: {reason}"
        self._is_staged = False

    def observe(self, tick: Tick) -> None:
        is_first = not self._episodes
        super().observe(tick)
        record = self._present.get(self._ego)
        if record is None or self._is_decided or self._invalid:
            return
        if is_first and record.has_collided:
            self._invalid = "the ego starts in contact with another actor"
        for event in tick.events:
            if self._spoils_the_test(event) and event.time < record.collision_time:
                self._invalid = self._invalid or self._describe(event)
        self._is_decided = record.has_collided or self._has_come_to_rest(tick.scene)

    def _doubt(self, record: EgoRecord) -> str:
        """The scenario's author chose when it ends and who is removed, so a contact that this averts is only noted."""
        return record.coverage.blind_spot if self.expects_something else ""

    def _has_come_to_rest(self, scene: Scene) -> bool:
        is_moving = abs(scene.rows["speed"][scene.index(self._ego)]) > REST_SPEED
        self._has_moved = self._has_moved or bool(is_moving)
        return self._has_moved and not is_moving

    def _spoils_the_test(self, event: Event) -> bool:
        if event.kind != "collision" or self._expect.other_collisions or self._ego in (event.actor, event.other):
            return False
        return event.actor in self._names or event.other in self._names

    def _describe(self, event: Event) -> str:
        parties = " and ".join(self._name(actor) for actor in (event.actor, event.other))
        return f"{parties} collided at {event.time:.2f} s; if they are meant to, expect `other_collisions: true`"

    def _name(self, actor: int | None) -> str:
        return "the scenery" if actor is None else self._names.get(actor, f"actor {actor}")
