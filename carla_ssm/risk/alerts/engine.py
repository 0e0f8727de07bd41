"""Alerts for a stream of scenes: the history that they need, and the rule that unknown never reads as safe."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, allocating_kernel
from carla_ssm.motion.ground import known_z
from carla_ssm.motion.trajectory import Trajectory
from carla_ssm.risk.alerts.hypotheses import Hypotheses
from carla_ssm.risk.alerts.input_filter import FORGET_AFTER, InputFilter
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.alerts.rules import QUIET, RANK, Alert, Hysteresis, judge
from carla_ssm.risk.result import Risk
from carla_ssm.road import Frenet, Road
from carla_ssm.scene import Scene

OUT_OF_PLAY = 200.0  # m. An unreadable actor that is known to be this far away does not darken the alert


class AlertEngine:
    def __init__(self, road: Road | None, edges: str, policy: Policy) -> None:
        self._road = road
        self._edges = edges
        self._policy = policy
        self._steadier = InputFilter(policy.smoothing)
        self._memories: dict[int, Hysteresis] = {}
        self._places: dict[int, Frenet | None] = {}

    def annotate(self, scene: Scene, risks: Sequence[Risk], plan: Trajectory | None = None) -> None:
        """Set the alert and the place on the road of each risk. A plan is the first ego's."""
        readable = [risk for risk in risks if risk.ego not in risk.unknown]
        rows = np.array([scene.index(risk.ego) for risk in readable], np.int64)
        steadied = self._steadier(scene)
        calls = {}
        if readable:
            outlooks = Hypotheses(scene, steadied, rows, self._road, self._edges, self._policy, plan)
            stirring = outlooks.stirring()
            for risk, row, place in zip(readable, rows.tolist(), self._locate(scene, rows), strict=True):
                calls[risk.ego] = (
                    judge(outlooks.of(row, bool(place and place.junction)), self._policy) if row in stirring else QUIET
                )
        for risk in risks:
            risk.frenet = self._places.get(risk.ego) if risk.ego in calls else None
            risk.alert, risk.reason, risk.cause, risk.needed_decel = self._settle(
                scene, risk, calls.get(risk.ego, QUIET)
            )
        self._forget(scene.time)

    def _locate(self, scene: Scene, rows: NDArray[np.int64]) -> list[Frenet | None]:
        if self._road is None:
            return [None] * len(rows)
        ids = [scene.ids[row] for row in rows.tolist()]
        places = self._road.to_frenets(_poses(scene.rows, rows), [self._places.get(ego) for ego in ids])
        self._places.update(zip(ids, places, strict=True))
        return places

    def _settle(self, scene: Scene, risk: Risk, called: Alert) -> Alert:
        memory = self._memories.get(risk.ego) or self._memories.setdefault(risk.ego, Hysteresis(self._policy))
        is_stale = not scene.time > memory.time and scene.time != 0  # Scenes that are all at time 0 have no clock.
        alert = memory(scene.time, called)
        doubt = "the scene is no newer than the last one" if is_stale else _unreadable(scene, risk)
        return Alert("unknown", doubt) if doubt and RANK[alert.level] < RANK["unknown"] else alert

    def _forget(self, time: float) -> None:
        for ego in [ego for ego, memory in self._memories.items() if abs(time - memory.time) > 10 * FORGET_AFTER]:
            del self._memories[ego]
            self._places.pop(ego, None)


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
    return f"cannot read actor {', '.join(near[:3])}{'…' * (len(near) > 3)}" if near else ""


def _distance(scene: Scene, one: int, other: int) -> float:
    first = scene.rows[scene.index(one)]
    second = scene.rows[scene.index(other)]
    return math.hypot(*(float(first[axis]) - float(second[axis]) for axis in "xyz"))
