"""Alerts for a stream of scenes: the history that they need, and the rule that unknown never reads as safe."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.found import ROAD_LEFT
from carla_ssm.jit import Rows, allocating_kernel
from carla_ssm.motion.ground import known_z
from carla_ssm.motion.models import Predictor
from carla_ssm.motion.trajectory import Trajectory
from carla_ssm.risk.alerts.alert import QUIET, Alert, Hysteresis, alert_for
from carla_ssm.risk.alerts.evidence import HELD_WITH_ROOM
from carla_ssm.risk.alerts.hypotheses import Expectation, Hypotheses, Question
from carla_ssm.risk.alerts.inputs import FORGET_AFTER
from carla_ssm.risk.alerts.policy import PolicyChoice, is_automated
from carla_ssm.risk.alerts.weighing import LIKELY
from carla_ssm.risk.forecasts import ExpectedContact
from carla_ssm.risk.result import LEVELS, RANK, THREAT_KINDS, Risk, Threat
from carla_ssm.road import Frenet, Road
from carla_ssm.scene import Scene

OUT_OF_PLAY = 200.0  # m. An unreadable actor that is known to be this far away does not darken the alert
KEPT_FOR = 10 * FORGET_AFTER  # s for which an ego that is no longer assessed is remembered


class AlertEngine:
    def __init__(self, road: Road | None, edges: str, policies: PolicyChoice) -> None:
        self._road = road
        self._policies = policies
        self._human = Hypotheses(road, edges, policies.human)
        self._automated = Hypotheses(road, edges, policies.automated)
        self._memories: dict[int, Hysteresis] = {}
        self._frenets: dict[int, Frenet | None] = {}

    def annotate(
        self, scene: Scene, risks: Sequence[Risk], predictor: Predictor, plan: Trajectory | None = None
    ) -> list[ExpectedContact]:
        """Set the alert and the place on the road of each risk, and return what is expected.

        A plan is the first ego's.
        """
        readable = [risk for risk in risks if risk.ego not in risk.unknown]
        rows = _rows_of(scene, readable)
        in_junction = self._locate(scene, readable, rows)
        plans = {scene.index(readable[0].ego): plan} if plan and readable and readable[0] is risks[0] else {}
        expected: list[ExpectedContact] = []
        for hypotheses, group in self._by_policy(scene, risks):
            egos = rows if len(group) == len(risks) else _rows_of(scene, group)
            found = []
            if len(egos):
                found = list(_contacts(scene, hypotheses.expect(Question(scene, egos, in_junction, predictor, plans))))
            self._settle(scene, group, found, hypotheses)
            expected += found
        if len(self._memories) > len(risks):
            self._forget(scene.time)
        return expected

    def _by_policy(self, scene: Scene, risks: Sequence[Risk]) -> list[tuple[Hypotheses, Sequence[Risk]]]:
        if self._policies.human is self._policies.automated or not scene.labels:
            return [(self._human, risks)]
        humans = []
        programs = []
        for risk in risks:
            if is_automated(scene, risk.ego):
                programs.append(risk)
            else:
                humans.append(risk)
        return [group for group in ((self._human, humans), (self._automated, programs)) if group[1]]

    def _locate(self, scene: Scene, risks: Sequence[Risk], rows: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Set each risk's place on the road. Returns which of the scene's rows are egos in a junction."""
        in_junction = np.zeros(len(scene), bool)
        if self._road is None or not risks:
            return in_junction
        before = [self._frenets.get(risk.ego) for risk in risks]
        frenets = self._road.to_frenets(_poses(scene.rows, rows), before)
        for risk, row, frenet in zip(risks, rows.tolist(), frenets, strict=True):
            risk.frenet = self._frenets[risk.ego] = frenet
            if frenet and frenet.junction:
                in_junction[row] = True
        return in_junction

    def _settle(
        self, scene: Scene, risks: Sequence[Risk], expected: list[ExpectedContact], hypotheses: Hypotheses
    ) -> None:
        calls = [contact for contact in expected if contact.level != "none"]
        calls.sort(key=_urgency)
        causes = {contact.ego: contact for contact in calls}
        for risk in risks:
            memory = self._memories.get(risk.ego) or self._memories.setdefault(risk.ego, Hysteresis())
            is_stale = not scene.time > memory.time and scene.time != 0  # Scenes all at time 0 have no clock.
            called = alert_for(causes[risk.ego]) if risk.ego in causes else QUIET
            alert = memory(scene.time, called, hypotheses.policy)
            if (is_stale or risk.unknown) and RANK[alert.level] < RANK["unknown"]:
                doubt = "the scene is no newer than the last one" if is_stale else _unreadable(scene, risk)
                alert = Alert("unknown", doubt) if doubt else alert
            risk.alert, risk.reason, risk.cause, risk.needed_decel = alert

    def _forget(self, time: float) -> None:
        for ego in [ego for ego, memory in self._memories.items() if abs(time - memory.time) > KEPT_FOR]:
            del self._memories[ego]
            self._frenets.pop(ego, None)


def _rows_of(scene: Scene, risks: Sequence[Risk]) -> NDArray[np.int64]:
    """Of the egos that can be read."""
    return np.array([scene.index(risk.ego) for risk in risks if risk.ego not in risk.unknown], np.int64)


def _urgency(contact: ExpectedContact) -> tuple[int, float]:
    return RANK[contact.level], -contact.threat.t_c


def _contacts(scene: Scene, expectation: Expectation) -> Iterator[ExpectedContact]:
    for row in expectation.contacts.tolist():
        ego, other, kind, t_c, delta_v, x, y, bearing, closing, hypothesis, level, weight, decel, bend = row[:-4]
        is_struck, is_side_swipe = row[-2:]
        yield ExpectedContact(
            scene.ids[ego],
            Threat(THREAT_KINDS[kind], None if kind >= ROAD_LEFT else other, t_c, delta_v, (x, y), bearing, closing),
            LEVELS[level],
            weight >= LIKELY,
            decel,
            bend,
            hypothesis >= HELD_WITH_ROOM,
            is_struck,
            is_side_swipe,
            expectation.forecasts[hypothesis],
        )


@allocating_kernel
def _poses(actors: Rows, rows: NDArray[np.int64]) -> NDArray[np.float64]:
    poses = np.empty((len(rows), 4))
    for index, row in enumerate(rows):
        actor = actors[row]
        pose = poses[index]
        pose[0] = actor.x
        pose[1] = actor.y
        pose[2] = known_z(actor)
        pose[3] = actor.heading
    return poses


def _unreadable(scene: Scene, risk: Risk) -> str:
    if not risk.unknown:
        return ""
    if risk.ego in risk.unknown:
        return "the ego cannot be read" if risk.ego in scene else "the ego is missing"
    near = [str(other) for other in risk.unknown if not OUT_OF_PLAY < _distance(scene, risk.ego, other) < math.inf]
    if not near:
        return ""
    more = "…" if len(near) > 3 else ""
    return f"cannot read actor {', '.join(near[:3])}{more}"


def _distance(scene: Scene, one: int, other: int) -> float:
    first = scene.rows[scene.index(one)]
    second = scene.rows[scene.index(other)]
    return math.hypot(*(float(first[axis]) - float(second[axis]) for axis in "xyz"))
