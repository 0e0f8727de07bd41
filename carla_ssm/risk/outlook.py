"""What is likely to happen in the next seconds: the evidence that alerts rest on.

t_c* asks what happens if nothing changes. An alert needs what will probably happen, so it compares two outlooks made
from steadied inputs: one with the steering held, and one in which vehicles follow their lanes and keep their drift.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.actors import actor_contacts
from carla_ssm.jit import Rows, kernel
from carla_ssm.motion.exact import Assumptions, copy_rows, exact_forecast
from carla_ssm.motion.forecast import Forecast
from carla_ssm.risk.escape import needed_decel
from carla_ssm.risk.policy import Policy
from carla_ssm.risk.result import Threat
from carla_ssm.risk.threats import NO_CONTACTS, Threats, road_contacts
from carla_ssm.road import Road
from carla_ssm.scene import KINDS, Scene

MOVING = 0.3  # m/s
BALANCING = 3.0  # m/s, below which a cyclist's steering says nothing of where they are going
ALIGNED = 0.85  # cosine of the angle between headings: about 30°
BEND_TIMES = np.arange(0.5, 2.6, 0.5)  # s
VEHICLE, CYCLIST, WALKER = (KINDS.index(kind) for kind in ("vehicle", "cyclist", "walker"))


class Clue(NamedTuple):
    """One expected contact."""

    threat: Threat
    agreed: bool  # both outlooks expect it, or the one that does not is implausible
    crossing: bool = False  # a walker or cyclist moving across the ego's path
    needed_decel: float = math.nan  # m/s², from now
    bend_accel: float = 0.0  # m/s² sideways that following the lane will take; for an edge


class Outlook(NamedTuple):
    speed: float  # m/s, the ego's, signed
    decel: float  # m/s² by which it is slowing
    clues: list[Clue]


class Outlooks:
    """Both outlooks of one scene, for some egos. `accels` are an AccelFilter's."""

    def __init__(
        self,
        scene: Scene,
        egos: NDArray[np.int64],
        accels: NDArray[np.float64],
        road: Road | None,
        edges: str,
        policy: Policy,
    ) -> None:
        self._scene, self._egos, self._road, self._policy = scene, egos, road, policy
        self._rows = rows = copy_rows(scene.rows)
        _steady_inputs(rows, accels, policy.mirror_width)
        held = self._forecast(rows, along_lanes=False)
        self._lanes = self._forecast(rows, along_lanes=True) if road else held
        self._held_actors, self._held_edges = self._meet_actors(held, rows), self._meet_edges(held, edges)
        self._lane_actors = self._meet_actors(self._lanes, rows) if road else self._held_actors
        self._lane_edges = self._meet_edges(self._lanes, edges) if self._held_edges else self._held_edges
        self._held_crossers, self._lane_crossers = self._crossers(accels)

    def stirring(self) -> list[bool]:
        """For each row, whether anything is expected soon enough to call for an alert."""
        found = self._held_actors, self._lane_actors, self._held_edges, self._held_crossers, self._lane_crossers
        stirring: list[bool] = (np.min([each.soonest for each in found], axis=0) <= self._policy.caution_time).tolist()
        return stirring

    def of(self, ego: int) -> Outlook:
        """For the ego at this row."""
        speed, accel = float(self._rows["speed"][ego]), float(self._rows["accel"][ego])
        return Outlook(speed, -math.copysign(1, speed) * accel, [*self._actor_clues(ego), *self._edge_clues(ego)])

    def _forecast(self, rows: NDArray[np.void], along_lanes: bool) -> Forecast:
        policy = self._policy
        assumptions = Assumptions(float(policy.horizon), along_lanes, float(policy.push_time), float(policy.drift_time))
        return exact_forecast(rows, self._road, assumptions, int(self._egos[0]) if len(self._egos) == 1 else -1)

    def _meet_actors(self, forecast: Forecast, rows: NDArray[np.void]) -> Threats:
        return Threats(len(rows), actor_contacts(*forecast, rows, self._egos))

    def _meet_edges(self, forecast: Forecast, edges: str) -> Threats:
        return Threats(len(self._rows), road_contacts(forecast, self._rows, self._egos, self._road, edges))

    def _crossers(self, accels: NDArray[np.float64]) -> list[Threats]:
        """Walkers and cyclists change speed too fast to predict: they get a margin, and each outlook tries a guess."""
        found = []
        for along_lanes in (False, True):
            rows = copy_rows(self._rows)
            if not _widen_crossers(
                rows, accels, not along_lanes, float(self._policy.cyclist_margin), float(self._policy.walker_margin)
            ):
                return [Threats(len(rows), NO_CONTACTS)] * 2
            found.append(self._meet_actors(self._forecast(rows, along_lanes), rows))
        return found

    def _actor_clues(self, ego: int) -> Iterator[Clue]:
        held, lanes = ({each.other: each for each in found.of(ego)} for found in (self._held_actors, self._lane_actors))
        off_road = min((edge.t_c for edge in self._held_edges.of(ego)), default=math.inf)
        crossers = [each for each in self._held_crossers.of(ego) if each.t_c < off_road + 0.2]
        crossers = [each for each in (*crossers, *self._lane_crossers.of(ego)) if self._crosses(ego, each)]
        for threat in {each.other: each for each in sorted(crossers, key=lambda each: -each.t_c)}.values():
            held.pop(threat.other, None), lanes.pop(threat.other, None)
            yield self._clue(ego, threat, agreed=True, crossing=True)
        for other, threat in {**lanes, **held}.items():
            if other in held and other in lanes:
                yield self._clue(ego, max(threat, lanes[other], key=lambda each: each.t_c), agreed=True)
            else:
                round_the_bend = other in lanes and off_road < threat.t_c and self._alignment(ego, threat) > 0
                yield self._clue(ego, threat, agreed=round_the_bend)

    def _clue(self, ego: int, threat: Threat, agreed: bool, crossing: bool = False) -> Clue:
        other = self._scene.index(threat.other or 0)
        decel = (
            needed_decel(self._rows, ego, other, float(self._policy.push_time))
            if threat.t_c <= self._policy.caution_time
            else 0.0
        )
        if decel < 0.1:  # The held path misses it, so go by the distance.
            decel = abs(self._rows["speed"][ego]) / (2 * threat.t_c) if threat.t_c > 0 else math.inf
        return Clue(threat, agreed, crossing, float(decel))

    def _alignment(self, ego: int, threat: Threat) -> float:
        return math.cos(self._rows["heading"][self._scene.index(threat.other or 0)] - self._rows["heading"][ego])

    def _crosses(self, ego: int, threat: Threat) -> bool:
        moves = (
            threat.kind in ("cyclist", "walker")
            and abs(self._rows["speed"][self._scene.index(threat.other or 0)]) > MOVING
        )
        return moves and abs(self._alignment(ego, threat)) < ALIGNED

    def _edge_clues(self, ego: int) -> Iterator[Clue]:
        for threat in self._held_edges.of(ego):
            if threat.t_c <= self._policy.caution_time:
                agreed = any(each.kind == threat.kind for each in self._lane_edges.of(ego))
                yield Clue(threat, agreed, bend_accel=self._bend_accel(ego))

    def _bend_accel(self, ego: int) -> float:
        if abs(self._rows["speed"][ego]) < self._policy.junction_speed:
            return 0.0
        states = self._lanes.states(ego, BEND_TIMES)
        return float(np.max(abs(np.diff(states["heading"]) / np.diff(BEND_TIMES) * states["speed"][1:])))


@kernel
def _steady_inputs(rows: Rows, accels: NDArray[np.float64], mirror_width: float) -> None:
    for index in range(len(rows)):
        actor = rows[index]
        actor.has_torque, actor.accel = False, accels[index, 2]
        if actor.kind == VEHICLE and actor.circles == 0:
            actor.width = max(actor.width - mirror_width, actor.width / 2)
        elif actor.kind == WALKER or (actor.kind == CYCLIST and actor.speed < BALANCING):
            actor.steer *= 0.0


@kernel
def _widen_crossers(
    rows: Rows, accels: NDArray[np.float64], eager: bool, cyclist_margin: float, walker_margin: float
) -> bool:
    """An eager guess believes a start at once; the other holds the speed. Returns whether anyone was widened."""
    found = False
    for index in range(len(rows)):
        actor = rows[index]
        if actor.kind in (CYCLIST, WALKER) and abs(actor.speed) > MOVING:
            is_cyclist = actor.kind == CYCLIST
            actor.accel = max(actor.accel, accels[index, 0]) if eager and is_cyclist else min(actor.accel, 0.0)
            actor.length += 2 * (cyclist_margin if is_cyclist else walker_margin) * (actor.circles != 1)
            found = True
    return found
