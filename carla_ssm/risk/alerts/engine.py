"""Alerts for a stream of scenes: the history that they need, and the rule that unknown never reads as safe."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from carla_ssm.contact.found import ROAD_LEFT
from carla_ssm.packing import unpacked
from carla_ssm.risk.alerts.alert import QUIET, Alert, Hysteresis, alert_for
from carla_ssm.risk.alerts.evidence import HELD_WITH_ROOM, Flags
from carla_ssm.risk.alerts.hypotheses import Evidence, Hypotheses
from carla_ssm.risk.alerts.inputs import FORGET_AFTER
from carla_ssm.risk.alerts.policy import Policy, PolicyChoice, is_automated
from carla_ssm.risk.alerts.weighing import LIKELY
from carla_ssm.risk.forecasts import ExpectedContact
from carla_ssm.risk.prediction import Indices, Plan, Predictor, Query
from carla_ssm.risk.result import LEVELS, RANK, THREAT_KINDS, Risk, Threat
from carla_ssm.scene import Label, Scene

OUT_OF_PLAY = 200.0  # m. An unreadable actor that is known to be this far away does not darken the alert
KEPT_FOR = 10 * FORGET_AFTER  # s for which an ego that is no longer assessed is remembered
NEVER = -math.inf  # s


class AlertEngine:
    def __init__(self, policies: PolicyChoice) -> None:
        self._human = Hypotheses(policies.human)
        self._automated = Hypotheses(policies.automated)
        self._has_choice = policies.human is not policies.automated
        self._last_seen: dict[int, float] = {}  # s
        self._memories: dict[int, Hysteresis] = {}  # of the few egos that have an alert, or are about to
        self._labels: list[Label | None] = []  # of the last egos
        self._groups: list[tuple[Hypotheses, Indices]] = []  # which of those have each policy

    def annotate(
        self, scene: Scene, risks: Sequence[Risk], in_junction: Flags, predictor: Predictor, plan: Plan | None
    ) -> list[ExpectedContact]:
        """Set each risk's alert, and return what is expected. `in_junction` is by row."""
        egos = [risk.ego for risk in risks if risk.ego not in risk.unknown]
        rows = scene.indices(egos)
        expected: list[ExpectedContact] = []
        for hypotheses, members in self._by_policy(scene, egos):
            own_rows = rows[members]
            query = Query(scene, own_rows, own_rows, plan)
            expected += _contacts(scene, hypotheses.expect(predictor, query, in_junction))
        self._settle(scene, risks, expected)
        return expected

    def forget_absent(self, time: float, assessed: int) -> list[int]:
        """Forget the egos that have long not been assessed, and return them. So many were on this tick."""
        if len(self._last_seen) <= assessed:
            return []
        absent = [ego for ego, last_time in self._last_seen.items() if abs(time - last_time) > KEPT_FOR]
        for ego in absent:
            del self._last_seen[ego]
            self._memories.pop(ego, None)
        return absent

    def _hypotheses_for(self, scene: Scene, ego: int) -> Hypotheses:
        return self._automated if self._has_choice and is_automated(scene, ego) else self._human

    def _by_policy(self, scene: Scene, egos: Sequence[int]) -> list[tuple[Hypotheses, Indices]]:
        """Each policy that is in use, with its places in `egos`. That holds for as long as their labels do."""
        labels = list(map(scene.labels.get, egos))
        if labels != self._labels:
            self._labels = labels
            chosen = [self._hypotheses_for(scene, ego) for ego in egos]
            self._groups = [
                (hypotheses, np.flatnonzero([each is hypotheses for each in chosen]))
                for hypotheses in (self._human, self._automated)
                if hypotheses in chosen
            ]
        return self._groups

    def _settle(self, scene: Scene, risks: Sequence[Risk], expected: list[ExpectedContact]) -> None:
        calls = [contact for contact in expected if contact.level != "none"]
        calls.sort(key=_urgency)
        causes = {contact.ego: contact for contact in calls}
        active_egos = causes.keys() | self._memories.keys()
        time = scene.time
        last_seen = self._last_seen
        for risk in risks:
            ego = risk.ego
            last_time = last_seen.get(ego, NEVER)
            last_seen[ego] = time
            if ego in active_egos or risk.unknown or not time > last_time:
                called = alert_for(causes[ego]) if ego in causes else QUIET
                alert = self._steadied(ego, called, last_time, time, self._hypotheses_for(scene, ego).policy)
                _or_unknown(alert, scene, risk, last_time).put_in(risk)

    def _steadied(self, ego: int, called: Alert, last_time: float, time: float, policy: Policy) -> Alert:
        memory = self._memories.pop(ego, None) or Hysteresis(last_time)
        alert = memory(time, called, policy)
        if not memory.is_blank:
            self._memories[ego] = memory
        return alert


def _or_unknown(alert: Alert, scene: Scene, risk: Risk, last_time: float) -> Alert:
    if RANK[alert.level] >= RANK["unknown"]:
        return alert
    is_stale = not scene.time > last_time and scene.time != 0  # Scenes all at time 0 have no clock.
    doubt = "the scene is no newer than the last one" if is_stale else _unreadable(scene, risk)
    return Alert("unknown", doubt) if doubt else alert


def _urgency(contact: ExpectedContact) -> tuple[int, float, float]:
    """Ties go to an edge and then to the higher id, so that the order in which they were found does not show."""
    threat = contact.threat
    return RANK[contact.level], -threat.t_c, math.inf if threat.other is None else threat.other


def _contacts(scene: Scene, evidence: Evidence) -> Iterator[ExpectedContact]:
    for row in unpacked(evidence.contacts):
        ego, other, kind, t_c, delta_v, x, y, bearing, closing, hypothesis, level, weight = row[:12]
        needed, available, bend, _, _, is_struck, is_side_swipe = row[12:]
        yield ExpectedContact(
            scene.ids[ego],
            Threat(THREAT_KINDS[kind], None if kind >= ROAD_LEFT else other, t_c, delta_v, (x, y), bearing, closing),
            LEVELS[level],
            weight >= LIKELY,
            needed,
            available,
            bend,
            hypothesis >= HELD_WITH_ROOM,
            is_struck,
            is_side_swipe,
            evidence.forecasts[hypothesis],
        )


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
