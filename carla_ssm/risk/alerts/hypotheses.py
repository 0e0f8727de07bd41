"""What is likely to happen in the next seconds: the evidence that alerts rest on.

t_c* asks what happens if nothing changes. An alert needs what will probably happen, so it compares two hypotheses
on filtered inputs: one with the steering held, and one in which vehicles follow their lanes and keep their drift.
"""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.actors import actor_contacts
from carla_ssm.jit import Rows, kernel
from carla_ssm.motion.exact import Assumptions, copy_rows, exact_forecast
from carla_ssm.motion.forecast import Forecast
from carla_ssm.motion.knots import with_knots
from carla_ssm.motion.trajectory import Trajectory
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.alerts.rules import Evidence, PredictedConflict
from carla_ssm.risk.escape import needed_decel
from carla_ssm.risk.result import Threat
from carla_ssm.risk.threats import Threats, road_contacts
from carla_ssm.road import Road
from carla_ssm.scene import Scene
from carla_ssm.scene.actor import CYCLIST, VEHICLE, WALKER

MOVING = 0.05  # m/s. A cyclist who starts across leaves little more than a second, so the first stir counts
BALANCING = 3.0  # m/s, below which a cyclist's steering says nothing of where they are going
SETTING_OFF = 2.0  # m/s², which a cyclist who is slower than that may be about to reach
ALIGNED = 0.85  # cosine of the angle between headings: about 30°
BEND_TIMES = np.arange(0.0, 2.6, 0.5)  # s


class Hypothesis(NamedTuple):
    """One forecast, and the contacts with actors that it leads to."""

    forecast: Forecast
    threats: Threats


class Hypotheses:
    """Both hypotheses of one scene, for some egos. `rows` are the scene's, steadied. A `plan` is in both."""

    def __init__(
        self,
        scene: Scene,
        rows: NDArray[np.void],
        egos: NDArray[np.int64],
        road: Road | None,
        edges: str,
        policy: Policy,
        plan: Trajectory | None,
    ) -> None:
        self._planned = {int(egos[0]): plan.knots(rows[egos[0]], policy.horizon)} if plan else {}
        self._scene = scene
        self._rows = rows
        self._egos = egos
        self._road = road
        self._policy = policy
        has_crossers = _adapt(rows, float(policy.mirror_width))
        self._held = self._predict(rows, along_lanes=False)
        self._lanes = self._predict(rows, along_lanes=True) if road else self._held
        self._held_edges = self._lane_edges = Threats(
            len(rows), road_contacts(self._held.forecast, rows, egos, road, edges)
        )
        if self._held_edges:
            self._lane_edges = Threats(len(rows), road_contacts(self._lanes.forecast, rows, egos, road, edges))
        self._widened = [self._predict_widened(along_lanes) for along_lanes in (False, True)] if has_crossers else []

    def active_egos(self) -> set[int]:
        """The rows for which anything is expected at all."""
        found = [self._held_edges, *(hypothesis.threats for hypothesis in (self._held, self._lanes, *self._widened))]
        return {row for threats in found for row in threats.rows}

    def of(self, ego: int, in_junction: bool) -> Evidence:
        """For the ego at this row."""
        speed = float(self._rows["speed"][ego])
        accel = float(self._rows["accel"][ego])
        conflicts = [*self._actor_conflicts(ego), *self._edge_conflicts(ego)]
        return Evidence(speed, -math.copysign(1, speed) * accel, in_junction, conflicts)

    def forecast_behind(self, ego: int, cause: Threat) -> Forecast:
        """That of the hypothesis in which the ego at this row meets the cause of its alert."""
        for each in (*self._widened, self._lanes):
            if cause in each.threats.of(ego):
                return each.forecast
        return self._held.forecast

    def _predict(self, rows: NDArray[np.void], along_lanes: bool) -> Hypothesis:
        policy = self._policy
        focus = int(self._egos[0]) if len(self._egos) == 1 and not self._planned else -1
        assumptions = Assumptions(float(policy.horizon), along_lanes, float(policy.push_time), float(policy.drift_time))
        forecast = exact_forecast(rows, self._road, assumptions, focus)
        forecast = with_knots(forecast, rows, self._road, self._planned) if self._planned else forecast
        return Hypothesis(forecast, Threats(len(rows), actor_contacts(*forecast, rows, self._egos)))

    def _predict_widened(self, along_lanes: bool) -> Hypothesis:
        """Walkers and cyclists change speed too fast to predict: they get a margin, and are tried at two speeds."""
        rows = copy_rows(self._rows)
        _widen(rows, not along_lanes, float(self._policy.cyclist_margin), float(self._policy.walker_margin))
        return self._predict(rows, along_lanes)

    def _actor_conflicts(self, ego: int) -> Iterator[PredictedConflict]:
        off_road = float(self._held_edges.soonest[ego]) or math.inf  # Past an edge, held steering is implausible.
        crossers = self._crossers(ego, off_road)
        yield from (self._conflict(ego, threat, agreed=True, crossing=True) for threat in crossers.values())
        held, lanes = (
            {each.other: each for each in hypothesis.threats.of(ego)} for hypothesis in (self._held, self._lanes)
        )
        for other, threat in (lanes | held).items():
            if other in crossers:
                continue
            if other in held and other in lanes:
                yield self._conflict(ego, max(threat, lanes[other], key=lambda each: each.t_c), agreed=True)
            else:
                round_the_bend = (
                    other in lanes and off_road < threat.t_c and self._alignment(self._lanes, ego, threat) > 0
                )
                yield self._conflict(ego, threat, agreed=round_the_bend)

    def _crossers(self, ego: int, off_road: float) -> dict[int | None, Threat]:
        """The soonest contact, in either hypothesis, with each walker or cyclist who is across the ego's path."""
        found: dict[int | None, Threat] = {}
        for hypothesis, until in zip(self._widened, (off_road + 0.2, math.inf), strict=False):
            for threat in hypothesis.threats.of(ego):
                is_first = threat.t_c < min(until, found[threat.other].t_c if threat.other in found else math.inf)
                if (
                    is_first
                    and self._is_unprotected(threat)
                    and abs(self._alignment(hypothesis, ego, threat)) < ALIGNED
                ):
                    found[threat.other] = threat
        return found

    def _is_unprotected(self, threat: Threat) -> bool:
        return threat.kind in ("cyclist", "walker") and abs(self._rows["speed"][self._row(threat)]) > MOVING

    def _row(self, threat: Threat) -> int:
        return self._scene.index(threat.other or 0)

    def _alignment(self, hypothesis: Hypothesis, ego: int, threat: Threat) -> float:
        """The cosine between their headings when they meet."""
        own, theirs = (hypothesis.forecast.states(row, threat.t_c)["heading"][0] for row in (ego, self._row(threat)))
        return math.cos(theirs - own)

    def _conflict(self, ego: int, threat: Threat, agreed: bool, crossing: bool = False) -> PredictedConflict:
        own = self._rows[ego]
        other = self._rows[self._row(threat)]
        closing_now = abs(_velocity(own) - _velocity(other))
        decel = needed_decel(self._rows, ego, self._row(threat), float(self._policy.push_time))
        if math.isnan(decel):  # Along the held path it is missed anyway, so go by the distance.
            decel = min(closing_now, abs(own["speed"])) / (2 * threat.t_c) if threat.t_c > 0 else math.inf
        return PredictedConflict(threat, agreed, crossing, float(decel), closing_now)

    def _edge_conflicts(self, ego: int) -> Iterator[PredictedConflict]:
        for threat in self._held_edges.of(ego):
            agreed = any(each.kind == threat.kind for each in self._lane_edges.of(ego))
            yield PredictedConflict(threat, agreed, bend_accel=self._bend_accel(ego, threat))

    def _bend_accel(self, ego: int, threat: Threat) -> float:
        """The most sideways acceleration that following the lane will take."""
        if abs(self._rows["speed"][ego]) < self._policy.fast or threat.t_c > self._policy.bend_time:
            return 0.0
        forecast = exact_forecast(self._rows[ego : ego + 1], self._road, Assumptions(float(BEND_TIMES[-1]), True, 0.0))
        states = forecast.states(0, BEND_TIMES)
        velocity = states["vx"] + 1j * states["vy"]
        return float(np.max(abs(np.angle(velocity[1:] * velocity[:-1].conj()) * velocity[1:]) / np.diff(BEND_TIMES)))


def _velocity(row: np.void) -> complex:
    return cmath.rect(row["speed"], row["heading"] + row["slip"])


@kernel
def _adapt(rows: Rows, mirror_width: float) -> bool:
    """Take the mirrors off cars and the wobble off bicycles. Returns whether any walker or cyclist moves."""
    has_crossers = False
    for index in range(len(rows)):
        actor = rows[index]
        if actor.kind == VEHICLE and actor.circles == 0:
            actor.width = max(actor.width - mirror_width, actor.width / 2)
        elif actor.kind == WALKER or (actor.kind == CYCLIST and actor.speed < BALANCING):
            actor.steer *= 0.0
        has_crossers |= actor.kind in (CYCLIST, WALKER) and abs(actor.speed) > MOVING
    return has_crossers


@kernel
def _widen(rows: Rows, is_eager: bool, cyclist_margin: float, walker_margin: float) -> None:
    """An eager hypothesis has a cyclist speed up; otherwise nobody does."""
    for index in range(len(rows)):
        actor = rows[index]
        if actor.kind in (CYCLIST, WALKER) and abs(actor.speed) > MOVING:
            if is_eager and actor.kind == CYCLIST:
                actor.accel = max(actor.accel, SETTING_OFF) if 0 < actor.speed < BALANCING else actor.accel
            else:
                actor.accel = min(actor.accel, 0.0)
            actor.length += 2 * (cyclist_margin if actor.kind == CYCLIST else walker_margin) * (actor.circles != 1)
