"""The monitor: a scene in, each ego's risk out."""

import math
from collections.abc import Hashable, Iterable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.custom import Clearance
from carla_ssm.errors import InputError
from carla_ssm.motion.forecast import Forecast
from carla_ssm.motion.forecaster import Forecaster
from carla_ssm.motion.models.model import Model
from carla_ssm.motion.models.trajectory import Trajectory
from carla_ssm.motion.solvers.tableaus import Tableau
from carla_ssm.risk.alerts.alert import QUIET
from carla_ssm.risk.alerts.engine import AlertEngine
from carla_ssm.risk.alerts.limits import available_decel
from carla_ssm.risk.alerts.policy import PolicySource, choose_policy
from carla_ssm.risk.alerts.signals import SignalAlerts
from carla_ssm.risk.assembly import assessment_of
from carla_ssm.risk.conflicts.criteria import criteria_setting
from carla_ssm.risk.escape import time_to_brake
from carla_ssm.risk.forecasts import ExpectedContact, Forecasts
from carla_ssm.risk.locator import Locator
from carla_ssm.risk.map_objects import MapObjects
from carla_ssm.risk.prediction import EDGES, Plan, Prediction, Predictor, Query
from carla_ssm.risk.result import Risk, Threat
from carla_ssm.risk.settings_file import SettingsSource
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
    With `map_objects`, the map's solid objects, such as barriers and poles, are added to each scene as obstacles.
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
        map_objects: bool = False,
    ) -> None:
        if edges not in EDGES:
            raise InputError(f"edges is one of {', '.join(EDGES)}, not {edges!r}")
        if clearance is not None and not callable(clearance):
            raise InputError(f"clearance must be a function of two actors, not {clearance!r:.60}")
        self._predictor = Predictor(Forecaster(model, solver, horizon, step, count), None, edges, clearance)
        self._policy = choose_policy(policy)
        self._conflicts = criteria_setting(conflicts)
        self._heeds_objects = bool(map_objects)
        self.reset(road)

    @property
    def road(self) -> Road | None:
        """The map in use. `reset` changes it."""
        return self._predictor.road

    @property
    def horizon(self) -> float:
        """How far ahead contacts are looked for [s]."""
        return self._predictor.forecaster.reach

    @property
    def model(self) -> str | Model:
        """The motion model. It may be set between ticks."""
        return self._predictor.forecaster.model

    @model.setter
    def model(self, model: str | Model) -> None:
        self._predictor = replace(self._predictor, forecaster=replace(self._predictor.forecaster, model=model))

    @property
    def settings(self) -> dict[str, Any]:
        """As JSON, for a log. They rebuild the monitor, except that a user's own objects are only named."""
        predictor = self._predictor
        named = {name: getattr(predictor.forecaster, name) for name in ("model", "solver", "horizon", "step", "count")}
        named |= {"edges": predictor.edges, "clearance": predictor.clearance}
        settings = {
            key: value if isinstance(value, str | int | float) else _name_of(value)
            for key, value in named.items()
            if value is not None
        }
        chosen = {"policy": self._policy.given, "conflicts": self._conflicts, "map_objects": self._heeds_objects}
        return settings | {key: copy(value) for key, value in chosen.items() if value}

    def reset(self, road: Road | None) -> None:
        """Forget the history, and go on with this map."""
        if road is not None and not isinstance(road, Road):
            raise InputError("road must be a Road: use Road.from_opendrive(path) or Road.from_carla(world.get_map())")
        if road is not self.road:
            self._predictor = replace(self._predictor, road=road)
        self._objects = MapObjects(road) if road and self._heeds_objects else None
        self._locator = Locator(road)
        self._alerts = AlertEngine(self._policy)
        self._signals = SignalAlerts(self._policy, road)

    def predictor_for(self, road: Road | None) -> Predictor:
        # The step that predicts t_c* on that map, for whoever takes it ahead of the tick.
        return self._predictor if road is self.road else replace(self._predictor, road=road)

    def forecast(self, scene: Scene) -> Forecast:
        """Every actor's future under the model. `states(scene.index(id), times)` samples one."""
        _check_arguments(scene)
        return self._predictor.forecaster.forecast(scene, self.road)

    def assess(self, scene: Scene, ego: int, plan: Trajectory | None = None) -> Risk:
        """With no history: the same scene always gives the same answer. A `plan` stands as the ego's forecast."""
        _check_arguments(scene, plan)
        _check_ego(ego)
        if ego not in scene:
            raise InputError(f"the scene has no actor {ego!r} to be the ego; it has {scene.ids[:20]}")
        scene = self._with_objects(scene, [ego])
        return self._assess(scene, np.array([scene.index(ego)], np.int64), plan)[0]

    def assess_all(self, scene: Scene) -> list[Risk]:
        """`assess` for every vehicle, in the scene's order."""
        _check_arguments(scene)
        if self._objects:
            scene = self._with_objects(scene, scene.rows["id"][scene.rows["kind"] == VEHICLE].tolist())
        return self._assess(scene, np.flatnonzero(scene.rows["kind"] == VEHICLE))

    def update(self, scene: Scene, ego: int, plan: Trajectory | None = None) -> Risk:
        """`assess` for the next scene of a run, with an alert that draws on the earlier ones."""
        _check_ego(ego)
        return self._update(self._with_objects(scene, [ego]), [ego], plan)[0][0]

    def update_all(self, scene: Scene, egos: Iterable[int]) -> list[Risk]:
        """`update` for several egos at once. One that is not in the scene reads as unknown."""
        egos = _distinct_egos(egos)
        return self._update(self._with_objects(scene, egos), egos)[0]

    def tick(
        self, scene: Scene, egos: Iterable[int], plan: Trajectory | None = None, *, ready: Prediction | None = None
    ) -> Tick:
        """`update_all`, together with the forecasts that the risks rest on. A `plan` is the first ego's.

        `ready` is for the loop, when a file has been read ahead.
        """
        egos = _distinct_egos(egos)
        if self._objects:
            scene = self._with_objects(scene, egos)
            ready = None
        risks, prediction, expected = self._update(scene, egos, plan, ready)
        complete = prediction.forecast if prediction and not prediction.is_culled else None
        forecast = partial(self._predictor.forecaster.forecast, scene, self.road)
        return Tick(scene, self.road, tuple(risks), forecasts=Forecasts(lambda: complete or forecast(), expected))

    def warm_up(self) -> None:
        """Compile or load every kernel now, so that no tick has to."""
        start = self.road.tables.network.waypoints[0] if self.road else {"x": 0.0, "y": 0.0}
        x = float(start["x"])
        y = float(start["y"])
        scene = Scene([Actor(1, x, y, speed=10.0), Actor(2, x + 8, y), Actor(3, x + 6, y - 1, 1.5, 1.0, kind="walker")])
        forecaster = self._predictor.forecaster
        spare = Monitor(road=self.road, edges=self._predictor.edges)
        if not forecaster.is_users and (self.road or self.model != "lane"):
            spare._predictor = replace(spare._predictor, forecaster=forecaster)
        forecaster.warm_up(scene)
        _ = spare.tick(scene, [1]).measures
        spare.forecast(scene).states(0, 0.0)
        available_decel(scene, 0, self._policy.human)
        time_to_brake(scene, 1, Threat("vehicle", 2, 1.0, 0.0, (0.0, 0.0), 0.0, 0.0))

    def _with_objects(self, scene: Scene, egos: list[int]) -> Scene:
        if self._objects is None:
            return scene
        _check_arguments(scene)
        return self._objects.add_to(scene, egos)

    def _update(
        self, scene: Scene, egos: list[int], trajectory: Trajectory | None = None, ready: Prediction | None = None
    ) -> tuple[list[Risk], Prediction | None, list[ExpectedContact]]:
        """The risks, what they rest on, and what the alerts expect. A `ready` prediction may be of older settings."""
        _check_arguments(scene, trajectory)
        rows = scene.indices(egos)
        plan = Plan(int(rows[0]), trajectory) if trajectory and egos and egos[0] in scene else None
        prediction = None
        risks = []
        if len(rows):
            is_ready = ready is not None and ready.predictor == self._predictor
            prediction = ready if ready and is_ready else self._predictor.predict(Query(scene, rows, rows, plan))
            risks = assessment_of(scene, rows, prediction).risks()
        if len(risks) < len(egos):
            found = iter(risks)
            risks = [next(found) if ego in scene else Risk(ego, math.nan, math.nan, unknown=(ego,)) for ego in egos]
        in_junction = self._locator.locate(scene, risks)
        expected = self._alerts.annotate(scene, risks, in_junction, self._predictor, plan)
        self._signals.annotate(scene, risks)
        for ego in self._alerts.forget_absent(scene.time, len(risks)):
            self._locator.forget(ego)
            self._signals.forget(ego)
        return risks, prediction, expected

    def _assess(self, scene: Scene, rows: NDArray[np.int64], trajectory: Trajectory | None = None) -> list[Risk]:
        predictor = self._predictor
        plan = Plan(int(rows[0]), trajectory) if trajectory else None

        def annotate(risk: Risk) -> None:
            risk.frenet = risk.signal = None  # A deferred risk lacks even these.
            QUIET.put_in(risk)
            in_junction = Locator(predictor.road).locate(scene, [risk])
            AlertEngine(self._policy).annotate(scene, [risk], in_junction, predictor, plan)
            SignalAlerts(self._policy, predictor.road).annotate(scene, [risk])

        return assessment_of(scene, rows, predictor.predict(Query(scene, rows, rows, plan))).deferred_risks(annotate)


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
