"""The monitor: a scene in, each ego's risk out."""

import math
from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.actors import actor_contacts
from carla_ssm.contact.custom import Clearance, custom_contacts
from carla_ssm.contact.plain import plain_ttc
from carla_ssm.errors import InputError
from carla_ssm.motion.forecast import Forecast
from carla_ssm.motion.knots import with_knots
from carla_ssm.motion.models import Predictor
from carla_ssm.motion.ode import Model
from carla_ssm.motion.runge_kutta import Tableau
from carla_ssm.motion.trajectory import Trajectory
from carla_ssm.risk.alerts.alert import QUIET
from carla_ssm.risk.alerts.engine import AlertEngine
from carla_ssm.risk.alerts.policy import PolicySource, choose_policy
from carla_ssm.risk.assembly import Assessment
from carla_ssm.risk.conflicts.criteria import criteria_setting
from carla_ssm.risk.escape import time_to_brake
from carla_ssm.risk.forecasts import ExpectedContact, Forecasts
from carla_ssm.risk.prediction import Prediction, predict_block
from carla_ssm.risk.prefetch import Prefetch, prefetched
from carla_ssm.risk.result import Risk, Threat
from carla_ssm.risk.settings_file import SettingsSource
from carla_ssm.risk.threats import EDGES, Threats, road_contacts
from carla_ssm.risk.tick import Tick
from carla_ssm.road import Road
from carla_ssm.scene import Actor, Scene
from carla_ssm.scene.actor import VEHICLE


class Monitor:
    """Predicts each ego's first contact with every other actor and with the road's edges.

    `model` is "held", "constant-velocity", "lane", "single-track" or a `Model`. `solver` is "exact", "linear", "rk4"
    or a `Tableau`; the last three take a `step` [s] and a `count` of steps. `edges` is "road", "carriageway", "lane"
    or "none". `clearance` replaces the shapes between actors.

    `policy` is "human", "automated", or a YAML file or mapping of alert settings; by default each ego's role chooses.
    `conflicts` says what the run's log counts as a conflict: "raw", or a YAML file or mapping of criteria.
    """

    def __init__(
        self,
        horizon: float = 10.0,
        *,
        road: Road | None = None,
        edges: str = "road",
        model: str | Model = "held",
        solver: str | Tableau = "exact",
        step: float | None = None,
        count: int | None = None,
        clearance: Clearance | None = None,
        policy: PolicySource = None,
        conflicts: SettingsSource = None,
    ) -> None:
        if edges not in EDGES:
            raise InputError(f"edges is one of {', '.join(EDGES)}, not {edges!r}")
        if clearance is not None and not callable(clearance):
            raise InputError(f"clearance must be a function of two actors, not {clearance!r:.60}")
        self._predictor = Predictor(model, solver, horizon, step, count)
        self._edges = edges
        self._clearance = clearance
        self._policy = choose_policy(policy)
        self._conflicts = criteria_setting(conflicts)
        self.prefetches: Sequence[Prefetch] = ()  # for the next tick, if they have been worked out
        self.reset(road)

    @property
    def road(self) -> Road | None:
        """The map in use. `reset` changes it."""
        return self._road

    @property
    def horizon(self) -> float:
        """How far ahead contacts are looked for [s]."""
        return self._predictor.reach

    @property
    def model(self) -> str | Model:
        """The motion model. It may be set between ticks."""
        return self._predictor.model

    @model.setter
    def model(self, model: str | Model) -> None:
        self._predictor = replace(self._predictor, model=model)

    @property
    def settings(self) -> dict[str, Any]:
        """As JSON, for a log. They rebuild the monitor, except that a user's own objects are only named."""
        named = {each.name: getattr(self._predictor, each.name) for each in fields(Predictor)} | {
            "edges": self._edges,
            "clearance": self._clearance,
        }
        settings = {
            key: value if isinstance(value, str | int | float) else _name_of(value)
            for key, value in named.items()
            if value is not None
        }
        chosen = {"policy": self._policy.given, "conflicts": self._conflicts}
        return settings | {key: copy(value) for key, value in chosen.items() if value}

    def reset(self, road: Road | None) -> None:
        """Forget the history, and go on with this map."""
        if road is not None and not isinstance(road, Road):
            raise InputError("road must be a Road: use Road.from_opendrive(path) or Road.from_carla(world.get_map())")
        self._road = road
        self._alerts = AlertEngine(road, self._edges, self._policy)

    def forecast(self, scene: Scene) -> Forecast:
        """Every actor's future under the model. `states(scene.index(id), times)` samples one."""
        _check_arguments(scene)
        return self._predictor.forecast(scene, self._road)

    def assess(self, scene: Scene, ego: int, plan: Trajectory | None = None) -> Risk:
        """With no history: the same scene always gives the same answer. A `plan` stands as the ego's forecast."""
        _check_arguments(scene, plan)
        _check_ego(ego)
        if ego not in scene:
            raise InputError(f"the scene has no actor {ego!r} to be the ego; it has {scene.ids[:20]}")
        return self._assess(scene, np.array([scene.index(ego)], np.int64), plan)[0]

    def assess_all(self, scene: Scene) -> list[Risk]:
        """`assess` for every vehicle, in the scene's order."""
        _check_arguments(scene)
        return self._assess(scene, np.flatnonzero(scene.rows["kind"] == VEHICLE))

    def update(self, scene: Scene, ego: int, plan: Trajectory | None = None) -> Risk:
        """`assess` for the next scene of a run, with an alert that draws on the earlier ones."""
        _check_ego(ego)
        return self._update(scene, [ego], plan)[0][0]

    def update_all(self, scene: Scene, egos: Iterable[int]) -> list[Risk]:
        """`update` for several egos at once. One that is not in the scene reads as unknown."""
        return self._update(scene, _distinct_egos(egos), None)[0]

    def tick(self, scene: Scene, egos: Iterable[int], plan: Trajectory | None = None) -> Tick:
        """`update_all`, together with the forecasts that the risks rest on. A `plan` is the first ego's."""
        risks, complete, expected = self._update(scene, _distinct_egos(egos), plan)
        predict = partial(self._predictor.forecast, scene, self._road)
        return Tick(scene, self._road, tuple(risks), forecasts=Forecasts(lambda: complete or predict(), expected))

    def plan_prefetches(self, scene: Scene, egos: Sequence[int]) -> list[Prefetch]:
        """What a later `tick` with these arguments will need. One ego needs too little to be worth the trouble."""
        predictor = self._predictor
        if len(egos) < 2 or not predictor.is_closed_form:
            return []
        present = scene.indices(egos)
        if len(present) < len(egos):
            return []
        work = partial(predict_block, partial(_forecast_with_edges, predictor, self._road, self._edges))
        own = Prefetch((predictor, self._road), work, scene.rows, present)
        return [own, *self._alerts.plan_prefetches(scene, egos, present, predictor)]

    def warm_up(self) -> None:
        """Compile or load every kernel now, so that no tick has to."""
        start = self._road.tables.network.waypoints[0] if self._road else {"x": 0.0, "y": 0.0}
        x = float(start["x"])
        y = float(start["y"])
        scene = Scene([Actor(1, x, y, speed=10.0), Actor(2, x + 8, y), Actor(3, x + 6, y - 1, 1.5, 1.0, kind="walker")])
        spare = Monitor(road=self._road, edges=self._edges)
        if not self._predictor.is_users and (self._road or self.model != "lane"):
            spare._predictor = self._predictor
        self._predictor.warm_up(scene)
        spare.update(scene, 1)
        spare.forecast(scene).states(0, 0.0)
        time_to_brake(scene, 1, Threat("vehicle", 2, 1.0, 0.0, (0.0, 0.0), 0.0, 0.0))

    def _update(
        self, scene: Scene, egos: list[int], plan: Trajectory | None
    ) -> tuple[list[Risk], Forecast | None, list[ExpectedContact]]:
        """The risks, the forecast if it leaves nobody out, and what the alerts expect."""
        _check_arguments(scene, plan)
        present = scene.indices(egos)
        assessment = self._find(scene, present, plan) if len(present) else None
        risks = assessment.risks() if assessment else []
        if len(risks) < len(egos):
            found = iter(risks)
            risks = [next(found) if ego in scene else Risk(ego, math.nan, math.nan, unknown=(ego,)) for ego in egos]
        expected = self._alerts.annotate(scene, risks, self._predictor, plan, self.prefetches)
        return risks, assessment.forecast if assessment else None, expected

    def _assess(self, scene: Scene, egos: NDArray[np.int64], plan: Trajectory | None = None) -> list[Risk]:
        new_engine = partial(AlertEngine, self._road, self._edges, self._policy)
        predictor = self._predictor

        def annotate(risk: Risk) -> None:
            risk.frenet = None  # A deferred risk lacks even these.
            risk.alert, risk.reason, risk.cause, risk.needed_decel = QUIET
            new_engine().annotate(scene, [risk], predictor, plan)

        return self._find(scene, egos, plan).deferred_risks(annotate)

    def _find(self, scene: Scene, egos: NDArray[np.int64], plan: Trajectory | None) -> Assessment:
        focus = int(egos[0]) if len(egos) == 1 and not plan and not self._clearance else -1
        key = (self._predictor, self._road)
        ready: Prediction | None = None if plan else prefetched(self.prefetches, key, scene.rows, egos)
        forecast = along_road = ready.forecast if ready else self._predictor.forecast(scene, self._road, focus)
        ahead = plain_ttc(*forecast, scene.rows, egos)
        unknown = forecast.unreadable()
        if plan and egos[0] not in unknown:
            knots = plan.knots(scene.rows[egos[0]], self.horizon)
            forecast = along_road = with_knots(forecast, scene.rows, self._road, {int(egos[0]): knots})
            unknown = forecast.unreadable()
        elif self._road and self._predictor.solver == "linear":
            along_road = self._predictor.for_edges(forecast, scene, self._road, egos.tolist())
            unknown = along_road.unreadable()
        if self._clearance:
            contacts, doubted = custom_contacts(forecast, scene, egos.tolist(), self._clearance, self.horizon)
            unknown = sorted({*unknown, *doubted})
        else:
            contacts = ready.contacts if ready else actor_contacts(*forecast, scene.rows, egos)
        edges = ready.edges if ready else road_contacts(along_road, scene.rows, egos, self._road, self._edges)
        threats = Threats(len(scene), contacts, edges)
        unknown_ids = tuple(scene.ids[row] for row in unknown)
        is_complete = focus < 0 or self._predictor.is_users
        return Assessment(scene.ids, egos, ahead, threats, unknown_ids, forecast if is_complete else None)


def _forecast_with_edges(
    predictor: Predictor, road: Road | None, edges: str, actors: NDArray[np.void], egos: NDArray[np.int64]
) -> tuple[Forecast, NDArray[np.void]]:
    forecast = predictor.forecast(Scene.from_rows(actors), road)
    return forecast, road_contacts(forecast, actors, egos, road, edges)


def _check_arguments(scene: object, plan: object = None) -> None:
    if not isinstance(scene, Scene):
        raise InputError(f"scene must be a Scene, not a {type(scene).__name__}: make one with Scene(actors)")
    if plan is not None and not isinstance(plan, Trajectory):
        raise InputError(f"plan must be a Trajectory, not a {type(plan).__name__}: use Trajectory(time, x, y)")


def _check_ego(ego: object) -> None:
    if type(ego) is not int and (isinstance(ego, Actor | tuple) or not isinstance(ego, Hashable)):
        advice = "for several egos, use update_all or assess_all"
        raise InputError(f"ego must be one actor's id, but its type is {type(ego).__name__}; {advice}")


def _distinct_egos(egos: Iterable[int]) -> list[int]:
    if not isinstance(egos, Iterable):
        raise InputError(f"egos must be a list of ids, but its type is {type(egos).__name__}; for one ego, use update")
    egos = list(egos)
    if set(map(type, egos)) != {int}:
        for ego in egos:
            _check_ego(ego)
    return list(dict.fromkeys(egos))


def _name_of(value: object) -> str:
    return getattr(value, "__qualname__", type(value).__qualname__)
