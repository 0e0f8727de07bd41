"""Alerts for a stream of scenes: the history that they need, and the rule that unknown never reads as safe."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, allocating_kernel
from carla_ssm.motion.forecast import Forecast
from carla_ssm.motion.ground import known_z
from carla_ssm.motion.trajectory import Trajectory
from carla_ssm.risk.alerts.hypotheses import Hypotheses
from carla_ssm.risk.alerts.input_filter import FORGET_AFTER, InputFilter
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.alerts.rules import QUIET, Alert, Hysteresis, judge
from carla_ssm.risk.result import RANK, Risk
from carla_ssm.road import Frenet, Road
from carla_ssm.scene import Scene

OUT_OF_PLAY = 200.0  # m. An unreadable actor that is known to be this far away does not darken the alert


class AlertEngine:
    def __init__(self, road: Road | None, edges: str, policy: Policy) -> None:
        self._road = road
        self._edges = edges
        self._policy = policy
        self._filter = InputFilter(policy.smoothing)
        self._memories: dict[int, Hysteresis] = {}
        self._frenets: dict[int, Frenet | None] = {}

    def annotate(self, scene: Scene, risks: Sequence[Risk], plan: Trajectory | None = None) -> dict[int, Forecast]:
        """Set the alert and the place on the road of each risk. A plan is the first ego's.

        Returns the forecast behind each alert that this scene calls for, by ego.
        """
        readable = [risk.ego for risk in risks if risk.ego not in risk.unknown]
        filtered = self._filter(scene)
        calls = dict.fromkeys(readable, QUIET)
        forecasts = {}
        if readable:
            rows = np.array([scene.index(ego) for ego in readable], np.int64)
            hypotheses = Hypotheses(scene, filtered, rows, self._road, self._edges, self._policy, plan)
            active_egos = hypotheses.active_egos()
            for ego, row, frenet in zip(readable, rows.tolist(), self._locate(scene, rows), strict=True):
                if row in active_egos:
                    calls[ego] = judge(hypotheses.of(row, bool(frenet and frenet.junction)), self._policy)
                if cause := calls[ego].cause:
                    forecasts[ego] = hypotheses.forecast_behind(row, cause)
        for risk in risks:
            alert = self._settle(scene, risk, calls.get(risk.ego, QUIET))
            risk.frenet = self._frenets.get(risk.ego) if risk.ego in calls else None
            risk.alert = alert.level
            risk.reason = alert.reason
            risk.cause = alert.cause
            risk.needed_decel = alert.needed_decel
        self._forget(scene.time)
        return forecasts

    def _locate(self, scene: Scene, rows: NDArray[np.int64]) -> list[Frenet | None]:
        if self._road is None:
            return [None] * len(rows)
        ids = [scene.ids[row] for row in rows.tolist()]
        frenets = self._road.to_frenets(_poses(scene.rows, rows), [self._frenets.get(ego) for ego in ids])
        self._frenets.update(zip(ids, frenets, strict=True))
        return frenets

    def _settle(self, scene: Scene, risk: Risk, called: Alert) -> Alert:
        memory = self._memories.get(risk.ego) or self._memories.setdefault(risk.ego, Hysteresis(self._policy))
        is_stale = not scene.time > memory.time and scene.time != 0  # Scenes that are all at time 0 have no clock.
        alert = memory(scene.time, called)
        doubt = "the scene is no newer than the last one" if is_stale else _unreadable(scene, risk)
        return Alert("unknown", doubt) if doubt and RANK[alert.level] < RANK["unknown"] else alert

    def _forget(self, time: float) -> None:
        for ego in [ego for ego, memory in self._memories.items() if abs(time - memory.time) > 10 * FORGET_AFTER]:
            del self._memories[ego]
            self._frenets.pop(ego, None)


@allocating_kernel
def _poses(actors: Rows, rows: NDArray[np.int64]) -> NDArray[np.float64]:
    poses = np.empty((len(rows), 4))
    for place, row in enumerate(rows):
        actor = actors[row]
        pose = poses[place]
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
