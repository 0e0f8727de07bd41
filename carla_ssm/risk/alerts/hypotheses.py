"""What is likely to happen in the next seconds: the evidence that alerts and conflicts rest on.

t_c* asks what happens if nothing changes. An alert needs what will probably happen, so it weighs a few hypotheses.
Each is a scene and a set of assumptions for the step that predicts t_c*.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from carla_ssm.jit import Rows
from carla_ssm.motion.forecast import Forecast
from carla_ssm.motion.forecaster import Forecaster
from carla_ssm.motion.models.assumptions import Assumptions
from carla_ssm.motion.solvers.exact import exact_forecast
from carla_ssm.packing import copy_rows
from carla_ssm.risk.alerts.evidence import (
    HELD,
    HELD_WITH_ROOM,
    LANE,
    LANE_WITH_ROOM,
    NOTHING_EXPECTED,
    Flags,
    note_bends,
    rate,
    second_opinions,
)
from carla_ssm.risk.alerts.inputs import InputLag, give_people_room, plausible_rows, steer_along
from carla_ssm.risk.alerts.limits import Conditions, conditions_of, longest_extension
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.alerts.weighing import weigh
from carla_ssm.risk.prediction import Indices, Predictor, Query
from carla_ssm.scene import Scene

TYPICAL_TIME = 2.0  # s at which a steady acceleration is to have covered as much as one that ends at the push time
NO_EGOS = np.zeros(0, np.int64)


class Evidence(NamedTuple):
    contacts: Rows  # of EXPECTED. Once they are weighed, there is one for each ego and other party
    forecasts: dict[int, Forecast]  # by hypothesis


class _Supposition(NamedTuple):
    hypothesis: int
    actors: Rows  # as it takes them
    egos: Indices
    edge_egos: Indices


class Hypotheses:
    """Works out what is expected of the egos that have one policy."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self._lag = InputLag(policy.smoothing)
        self._assumptions = Assumptions(policy.horizon, False, policy.push_time, policy.drift_time)
        self._monitors: Predictor | None = None
        self._predictors: list[Predictor] = []  # made from the monitor's: for held steering, and for lanes

    def expect(self, predictor: Predictor, query: Query, in_junction: Flags) -> Evidence:
        has_map = predictor.road is not None
        policy = self.policy.row
        rows, moving, people_move = plausible_rows(self._lag(query.scene), query.egos, policy)
        conditions = conditions_of(query.scene, in_junction, self.policy)
        extension = math.ceil(longest_extension(rows, moving, conditions, policy))  # Whole seconds seldom change.
        self._look_ahead(predictor, self.policy.horizon + extension)
        held = _Supposition(HELD, rows, query.egos, moving)
        found = self._add(Evidence(NOTHING_EXPECTED, {}), held, query, conditions)
        egos, near_edges = second_opinions(found.contacts, query.egos, len(rows), has_map)
        if len(egos):
            actors = rows if has_map else _straightened(rows)
            found = self._add(found, _Supposition(LANE, actors, egos, near_edges), query, conditions)
            note_bends(found.contacts, found.forecasts[LANE], actors, conditions.friction, policy)
        for hypothesis in (HELD_WITH_ROOM, LANE_WITH_ROOM) if people_move else ():
            roomy = copy_rows(rows)
            give_people_room(roomy, policy, hypothesis == HELD_WITH_ROOM)
            found = self._add(found, _Supposition(hypothesis, roomy, query.egos, NO_EGOS), query, conditions)
        if not len(found.contacts):
            return found
        return Evidence(weigh(found.contacts, rows, in_junction, has_map, policy), found.forecasts)

    def _look_ahead(self, predictor: Predictor, horizon: float) -> None:
        if predictor is not self._monitors or horizon != self._assumptions.horizon:
            self._monitors = predictor
            self._assumptions = self._assumptions._replace(horizon=horizon)
            self._predictors = [self._adapted(predictor, along_lanes) for along_lanes in (False, True)]

    def _add(self, found: Evidence, supposition: _Supposition, query: Query, conditions: Conditions) -> Evidence:
        """Predict one hypothesis, and rate its contacts."""
        hypothesis, actors, egos, edge_egos = supposition
        along_lanes = hypothesis in (LANE, LANE_WITH_ROOM)
        predictor = self._predictors[along_lanes]
        inputs = actors if predictor.forecaster.assumed else self._steady_inputs(actors, query.scene, along_lanes)
        prediction = predictor.predict(Query(query.scene.replace(rows=inputs), egos, edge_egos, query.plan))
        found.forecasts[hypothesis] = prediction.forecast
        contacts = (prediction.contacts, prediction.edges)
        if not any(map(len, contacts)):
            return found
        rated = rate(found.contacts, (hypothesis, *contacts), prediction.forecast, actors, conditions, self.policy.row)
        return Evidence(rated, found.forecasts)

    def _adapted(self, predictor: Predictor, along_lanes: bool) -> Predictor:
        """The monitor's model over the policy's horizon. The alerts use shapes, whatever the monitor's clearance."""
        own = predictor.forecaster
        horizon = self._assumptions.horizon
        if own.model in ("held", "constant-velocity", "lane"):  # Their closed form takes the assumptions as they are.
            assumed = self._assumptions._replace(along_lanes=along_lanes or own.model == "lane")
            forecaster = Forecaster(own.model, "exact", horizon, assumed=assumed)
        else:
            forecaster = replace(own, horizon=horizon, step=own.step and min(own.step, horizon), count=None)
        return Predictor(forecaster, predictor.road, predictor.edges)

    def _steady_inputs(self, actors: Rows, scene: Scene, along_lanes: bool) -> Rows:
        """A model's equations know nothing of lanes or of a push that ends, so those become its steady inputs."""
        inputs = copy_rows(actors)
        road = self._predictors[0].road
        if along_lanes and road:
            steer_along(inputs, exact_forecast(actors, road, self._assumptions._replace(along_lanes=True)))
        share = 1 - (1 - min(self.policy.push_time / TYPICAL_TIME, 1.0)) ** 2
        inputs["accel"] *= np.where(inputs["accel"] * inputs["speed"] >= 0, share, 1.0)
        inputs["has_torque"] = scene.rows["has_torque"]
        with np.errstate(invalid="ignore"):  # What cannot be moved has an infinite mass.
            given = np.where(scene.rows["accel"] == 0, actors["accel"], scene.rows["accel"])
            inputs["torque"] += (inputs["accel"] - given) * inputs["mass"] * inputs["wheel_radius"]
        return inputs


def _straightened(actors: Rows) -> Rows:
    """With no map, there is no lane to follow."""
    straight = copy_rows(actors)
    straight["steer"] *= 0.0  # Multiplying keeps a nan.
    return straight
