"""Alerts for a stream of scenes: the history that they need, and the rule that unknown never reads as safe."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress, repeat
from operator import not_
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.found import ROAD_LEFT
from carla_ssm.jit import Rows, allocating_kernel
from carla_ssm.motion.ground import known_z
from carla_ssm.motion.models import Predictor
from carla_ssm.motion.trajectory import Trajectory
from carla_ssm.packing import unpacked
from carla_ssm.risk.alerts.alert import QUIET, Alert, Hysteresis, alert_for
from carla_ssm.risk.alerts.evidence import HELD_WITH_ROOM
from carla_ssm.risk.alerts.hypotheses import Expectation, Hypotheses, Question
from carla_ssm.risk.alerts.inputs import FORGET_AFTER
from carla_ssm.risk.alerts.policy import Policy, PolicyChoice, is_automated
from carla_ssm.risk.alerts.weighing import LIKELY
from carla_ssm.risk.forecasts import ExpectedContact
from carla_ssm.risk.result import LEVELS, RANK, THREAT_KINDS, Risk, Threat
from carla_ssm.road import Frenet, Road
from carla_ssm.scene import Label, Scene

OUT_OF_PLAY = 200.0  # m. An unreadable actor that is known to be this far away does not darken the alert
KEPT_FOR = 10 * FORGET_AFTER  # s for which an ego that is no longer assessed is remembered


class Group(NamedTuple):
    """The egos of one tick that have one policy."""

    hypotheses: Hypotheses
    risks: Sequence[Risk]
    egos: list[int]  # ids
    rows: NDArray[np.int64]  # of those that can be read


class AlertEngine:
    def __init__(self, road: Road | None, edges: str, policies: PolicyChoice) -> None:
        self._road = road
        self._policies = policies
        self._human = Hypotheses(road, edges, policies.human)
        self._automated = Hypotheses(road, edges, policies.automated)
        self._last_seen: dict[int, float] = {}  # s
        self._memories: dict[int, Hysteresis] = {}  # of the few egos that have an alert, or are about to
        self._frenets: dict[int, Frenet | None] = {}
        self._labels: list[Label | None] = []  # of the last egos,
        self._is_automated: list[bool] = []  # and what those say

    def annotate(
        self, scene: Scene, risks: Sequence[Risk], predictor: Predictor, plan: Trajectory | None = None
    ) -> list[ExpectedContact]:
        """Set each risk's place on the road, and its alert if it has one. Returns what is expected.

        A plan is the first ego's.
        """
        everyone = _group(self._human, scene, risks)
        in_junction = self._locate(scene, everyone)
        plans = {int(everyone.rows[0]): plan} if plan and risks and _is_readable(risks[0]) else {}
        expected: list[ExpectedContact] = []
        for group in self._by_policy(scene, everyone):
            found = []
            if len(group.rows):
                question = Question(scene, group.rows, in_junction, predictor, plans)
                found = list(_contacts(scene, group.hypotheses.expect(question)))
            self._settle(scene, group, found)
            expected += found
        self._last_seen.update(dict.fromkeys(everyone.egos, scene.time))
        if len(self._last_seen) > len(risks):
            self._forget(scene.time)
        return expected

    def _by_policy(self, scene: Scene, everyone: Group) -> list[Group]:
        if self._policies.human is self._policies.automated or not scene.labels:
            return [everyone]
        labels = list(map(scene.labels.get, everyone.egos))
        if labels != self._labels:
            self._labels = labels
            self._is_automated = [is_automated(scene, ego) for ego in everyone.egos]
        humans = list(compress(everyone.risks, map(not_, self._is_automated)))
        programs = list(compress(everyone.risks, self._is_automated))
        if not (humans and programs):
            return [everyone._replace(hypotheses=self._automated) if programs else everyone]
        return [_group(self._human, scene, humans), _group(self._automated, scene, programs)]

    def _locate(self, scene: Scene, group: Group) -> NDArray[np.bool_]:
        """Set each risk's place on the road. Returns which of the scene's rows are egos in a junction."""
        in_junction = np.zeros(len(scene), bool)
        if self._road is None or not len(group.rows):
            return in_junction
        risks = group.risks
        egos = group.egos
        if len(group.rows) < len(risks):
            risks = list(filter(_is_readable, risks))
            egos = [risk.ego for risk in risks]
        frenets = self._road.to_frenets(_poses(scene.rows, group.rows), list(map(self._frenets.get, egos)))
        self._frenets.update(zip(egos, frenets, strict=True))
        for risk, frenet in zip(risks, frenets, strict=True):
            risk.frenet = frenet
        in_junction[group.rows] = [frenet is not None and frenet.junction for frenet in frenets]
        return in_junction

    def _settle(self, scene: Scene, group: Group, expected: list[ExpectedContact]) -> None:
        calls = [contact for contact in expected if contact.level != "none"]
        calls.sort(key=_urgency)
        causes = {contact.ego: contact for contact in calls}
        busy = causes.keys() | self._memories.keys()
        time = scene.time
        last_times = map(self._last_seen.get, group.egos, repeat(-math.inf))
        for risk, last_time in zip(group.risks, last_times, strict=True):
            if risk.ego in busy or risk.unknown or not time > last_time:
                called = alert_for(causes[risk.ego]) if risk.ego in causes else QUIET
                alert = self._steadied(risk.ego, called, last_time, time, group.hypotheses.policy)
                risk.alert, risk.reason, risk.cause, risk.needed_decel = _or_unknown(alert, scene, risk, last_time)

    def _steadied(self, ego: int, called: Alert, last_time: float, time: float, policy: Policy) -> Alert:
        memory = self._memories.pop(ego, None) or Hysteresis(last_time)
        alert = memory(time, called, policy)
        if not memory.is_blank:
            self._memories[ego] = memory
        return alert

    def _forget(self, time: float) -> None:
        for ego in [ego for ego, last_time in self._last_seen.items() if abs(time - last_time) > KEPT_FOR]:
            del self._last_seen[ego]
            self._memories.pop(ego, None)
            self._frenets.pop(ego, None)


def _is_readable(risk: Risk) -> bool:
    return risk.ego not in risk.unknown


def _group(hypotheses: Hypotheses, scene: Scene, risks: Sequence[Risk]) -> Group:
    readable = [risk.ego for risk in risks if risk.ego not in risk.unknown]
    egos = readable if len(readable) == len(risks) else [risk.ego for risk in risks]
    return Group(hypotheses, risks, egos, np.array(scene.indices(readable), np.int64))


def _or_unknown(alert: Alert, scene: Scene, risk: Risk, last_time: float) -> Alert:
    if RANK[alert.level] >= RANK["unknown"]:
        return alert
    is_stale = not scene.time > last_time and scene.time != 0  # Scenes all at time 0 have no clock.
    doubt = "the scene is no newer than the last one" if is_stale else _unreadable(scene, risk)
    return Alert("unknown", doubt) if doubt else alert


def _urgency(contact: ExpectedContact) -> tuple[int, float]:
    return RANK[contact.level], -contact.threat.t_c


def _contacts(scene: Scene, expectation: Expectation) -> Iterator[ExpectedContact]:
    for row in unpacked(expectation.contacts):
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
