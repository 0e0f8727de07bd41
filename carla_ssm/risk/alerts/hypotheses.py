"""What is likely to happen in the next seconds: the evidence that alerts and conflicts rest on.

t_c* asks what happens if nothing changes. An alert needs what will probably happen, so it weighs a few hypotheses.
Each is a set of inputs for the monitor's own motion model.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.actors import actor_contacts
from carla_ssm.motion.exact import Assumptions, at_constant_velocity, copy_rows, exact_forecast
from carla_ssm.motion.forecast import Forecast
from carla_ssm.motion.knots import with_knots
from carla_ssm.motion.models import Predictor
from carla_ssm.motion.trajectory import Trajectory
from carla_ssm.risk.alerts import evidence
from carla_ssm.risk.alerts.evidence import HELD, HELD_WITH_ROOM, LANE, LANE_WITH_ROOM
from carla_ssm.risk.alerts.inputs import InputLag, give_people_room, plausible_rows, steer_along
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.alerts.shortlist import Whole, second_look
from carla_ssm.risk.alerts.weighing import weigh
from carla_ssm.risk.prediction import Prediction, predict_block
from carla_ssm.risk.prefetch import Prefetch, prefetched
from carla_ssm.risk.threats import NO_CONTACTS, road_contacts
from carla_ssm.road import Road
from carla_ssm.scene import Scene

TYPICAL_TIME = 2.0  # s at which a steady acceleration is to have covered as much as one that ends at the push time
NO_EGOS = np.zeros(0, np.int64)

Rows = NDArray[np.void]


class Expectation(NamedTuple):
    contacts: Rows  # of EXPECTED, one for each ego and other party
    forecasts: dict[int, Forecast]  # by hypothesis


class Question(NamedTuple):
    """What all hypotheses of one tick share."""

    scene: Scene
    egos: NDArray[np.int64]  # rows
    in_junction: NDArray[np.bool_]  # for each row of the scene
    predictor: Predictor
    plans: dict[int, Trajectory]  # by row
    shortlist: NDArray[np.bool_] | None = None  # the rows that a user's model need forecast, if not all


class Hypotheses:
    """Works out what is expected of the egos that have one policy."""

    def __init__(self, road: Road | None, edges: str, policy: Policy) -> None:
        self.policy = policy
        self._lag = InputLag(policy.smoothing)
        self._road = road
        self._edges = edges
        self._held = Assumptions(policy.horizon, False, policy.push_time, policy.drift_time)
        self._along_lanes = self._held._replace(along_lanes=True)

    def expect(self, question: Question, prefetches: Iterable[Prefetch]) -> Expectation:
        rows, moving, anyone_stirs = plausible_rows(self._lag(question.scene), question.egos, self.policy.row)
        held = prefetched(prefetches, (question.predictor, self), question.scene.rows, question.egos)
        if held is None or question.plans:
            held = self._predict(HELD, question, rows, moving)
        found = self._add(Expectation(evidence.NOTHING_EXPECTED, {}), HELD, question, rows, held)
        if len(found.contacts) and (self._road or found.contacts["is_overshoot"].any()):
            found = self._add_second(found, question, rows)
        for hypothesis in (HELD_WITH_ROOM, LANE_WITH_ROOM) if anyone_stirs else ():
            roomy = copy_rows(rows)
            give_people_room(roomy, self.policy.row, hypothesis == HELD_WITH_ROOM)
            found = self._add(found, hypothesis, question, roomy, self._predict(hypothesis, question, roomy, NO_EGOS))
        if not len(found.contacts):
            return found
        weighed = weigh(found.contacts, rows, question.in_junction, self._road is not None, self.policy.row)
        return Expectation(weighed, found.forecasts)

    def plan_prefetch(self, scene: Scene, egos: Whole, predictor: Predictor) -> Prefetch:
        """Of the first hypothesis, for a model with a closed form and a policy with no smoothing."""
        work = partial(predict_block, partial(self._held_with_edges, predictor))
        return Prefetch((predictor, self), work, scene.rows, egos)

    def _held_with_edges(self, predictor: Predictor, actors: Rows, egos: Whole) -> tuple[Forecast, Rows]:
        rows, moving, _ = plausible_rows(actors, egos, self.policy.row)
        question = Question(Scene.from_rows(actors), egos, np.zeros(len(actors), bool), predictor, {})
        forecast = self._forecast(question, rows, along_lanes=False)
        return forecast, road_contacts(forecast, rows, moving, self._road, self._edges)

    def _add_second(self, found: Expectation, question: Question, rows: Rows) -> Expectation:
        fewer, egos, near_edges = second_look(rows, found.contacts, self.policy.horizon)
        inputs = fewer
        if question.plans:
            inputs = copy_rows(rows)
        elif question.predictor.is_users:  # It may look at the other actors, so they stay in the scene.
            inputs = copy_rows(rows)
            question = question._replace(shortlist=~np.isnan(fewer["x"]))
        if self._road is None:
            inputs["steer"] *= 0.0
        if len(egos) < len(question.egos):
            question = question._replace(egos=egos)
        return self._add(found, LANE, question, inputs, self._predict(LANE, question, inputs, near_edges))

    def _predict(self, hypothesis: int, question: Question, rows: Rows, edge_egos: Whole) -> Prediction:
        """Road edges are looked for only for `edge_egos`."""
        forecast = self._forecast(question, rows, hypothesis in (LANE, LANE_WITH_ROOM))
        edges = road_contacts(forecast, rows, edge_egos, self._road, self._edges) if len(edge_egos) else NO_CONTACTS
        return Prediction(forecast, actor_contacts(*forecast, rows, question.egos), edges)

    def _add(
        self, found: Expectation, hypothesis: int, question: Question, rows: Rows, prediction: Prediction
    ) -> Expectation:
        forecast, contacts, edges = prediction
        found.forecasts[hypothesis] = forecast
        if not (len(contacts) or len(edges) or hypothesis == LANE):
            return found
        rated = evidence.with_contacts(
            found.contacts, hypothesis, *forecast, rows, contacts, edges, question.in_junction, self.policy.row
        )
        return Expectation(rated, found.forecasts)

    def _forecast(self, question: Question, rows: Rows, along_lanes: bool) -> Forecast:
        model = question.predictor.model
        focus = int(question.egos[0]) if len(question.egos) == 1 and not question.plans else -1
        if model == "constant-velocity":
            rows = at_constant_velocity(rows)
        if model in ("held", "constant-velocity", "lane"):  # Their exact solution takes the assumptions as they are.
            assumptions = self._along_lanes if along_lanes or model == "lane" else self._held
            forecast = exact_forecast(rows, self._road, assumptions, focus)
        else:
            forecast = self._by_equations(question, rows, along_lanes, focus)
        if not question.plans:
            return forecast
        knots = {row: plan.knots(rows[row], self.policy.horizon) for row, plan in question.plans.items()}
        return with_knots(forecast, rows, self._road, knots)

    def _by_equations(self, question: Question, rows: Rows, along_lanes: bool, focus: int) -> Forecast:
        """A model's equations know nothing of lanes or of a push that ends, so those become its steady inputs."""
        scene = question.scene
        inputs = copy_rows(rows)
        if along_lanes and self._road:
            steer_along(inputs, *exact_forecast(rows, self._road, self._along_lanes))
        share = 1 - (1 - min(self.policy.push_time / TYPICAL_TIME, 1.0)) ** 2
        inputs["accel"] *= np.where(inputs["accel"] * inputs["speed"] >= 0, share, 1.0)
        inputs["has_torque"] = scene.rows["has_torque"]
        with np.errstate(invalid="ignore"):  # What cannot be moved has an infinite mass.
            given = np.where(scene.rows["accel"] == 0, rows["accel"], scene.rows["accel"])
            inputs["torque"] += (inputs["accel"] - given) * inputs["mass"] * inputs["wheel_radius"]
        step = question.predictor.step
        predictor = replace(
            question.predictor, horizon=self.policy.horizon, step=step and min(step, self.policy.horizon), count=None
        )
        supposed = scene.replace(rows=inputs)
        return predictor.forecast(supposed, self._road, focus, question.shortlist)
