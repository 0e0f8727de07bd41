"""Choosing a model and a solver, and getting a scene's Forecast from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from carla_ssm.errors import InputError, is_interrupt
from carla_ssm.motion.bicycles import Bicycle, PathBicycle
from carla_ssm.motion.exact import Assumptions, at_constant_velocity, exact_forecast
from carla_ssm.motion.forecast import Forecast, check_horizon
from carla_ssm.motion.knots import Knots, with_knots
from carla_ssm.motion.ode import Model, Situation
from carla_ssm.motion.runge_kutta import RK4, Tableau
from carla_ssm.motion.single_track import SingleTrack
from carla_ssm.motion.solvers import KNOT_SPACING, solve, to_knots
from carla_ssm.plugins import describe_fault
from carla_ssm.road import Road
from carla_ssm.scene import REST_SPEED, Actor, Scene

MODELS = ("held", "constant-velocity", "lane", "single-track")
SOLVERS = ("exact", "linear", "rk4")
MOST_COUNT = 1_000_000


@dataclass(frozen=True)
class Predictor:
    model: str | Model
    solver: str | Tableau
    horizon: float  # s
    step: float | None = None  # s, for a solver that takes steps
    count: int | None = None

    def __post_init__(self) -> None:
        check_horizon(self.horizon)
        if not isinstance(self.model, Model) and self.model not in MODELS:
            raise InputError(f"the model is {', '.join(MODELS)} or an instance of carla_ssm.Model, not {self.model!r}")
        if not isinstance(self.solver, Tableau) and self.solver not in SOLVERS:
            raise InputError(f"the solver is one of {', '.join(SOLVERS)}, not {self.solver!r}")
        if self.model == "lane" and self.solver != "exact":
            raise InputError(
                "the lane model follows the map, so it has no equation to linearise or integrate: use the solver exact"
            )
        if self.solver == "exact" and (self.step, self.count) != (None, None):
            raise InputError("step and count are settings of the solvers rk4 and linear; exact chooses its own steps")
        if self.step is not None and not self.horizon / MOST_COUNT <= self.step <= self.horizon:
            raise InputError(f"step must be from {self.horizon / MOST_COUNT:g} s to the horizon, not {self.step}")
        if self.count is not None and not (1 <= self.count <= MOST_COUNT and self.count == int(self.count)):
            raise InputError(f"count must be a whole number from 1 to {MOST_COUNT}, not {self.count}")

    @property
    def reach(self) -> float:
        """How far ahead it looks [s]: the horizon, or step · count where both are set and that is less."""
        return float(min(self.horizon, self.step * self.count) if self.step and self.count else self.horizon)

    @property
    def uses_focus(self) -> bool:
        """Whether `forecast`, given a focus, leaves actors out."""
        return self._equations() is None

    def forecast(self, scene: Scene, road: Road | None, focus: int = -1) -> Forecast:
        """Given a row to focus on, it may leave out the future of an actor that cannot come near that one."""
        if self.model == "lane" and road is None:
            raise InputError("the lane model needs a map: give the Monitor a road, or the command --map")
        scene = self._as_modelled(scene)
        model = self._equations()
        held = exact_forecast(scene.rows, road, Assumptions(self.reach, self.model == "lane"), -1 if model else focus)
        if model is None:
            return held
        situations = self._situations(scene, road, held, range(len(scene)))
        try:
            knots = {row: self._knots(model, each) for row, each in situations.items() if model.applies_to(each.actor)}
        except Exception as error:
            if isinstance(error, InputError) or model is not self.model or is_interrupt(error):
                raise
            raise InputError(f"the model {type(model).__name__} raised {describe_fault(error)}") from error
        for row, each in knots.items():
            _check_start(model, situations[row].actor, *each[0, 1:4])
        return with_knots(held, scene.rows, road, knots)

    def for_edges(self, forecast: Forecast, scene: Scene, road: Road, rows: Iterable[int]) -> Forecast:
        """The `linear` solver's forecast for road edges, for which the paper linearises a model in path coordinates."""
        if self.model != "held":
            return forecast
        situations = self._situations(scene, road, forecast, rows)
        forward = {row: each for row, each in situations.items() if each.actor.speed > REST_SPEED}
        knots = {row: self._knots(PathBicycle(each.actor, road, self.reach), each) for row, each in forward.items()}
        return with_knots(forecast, scene.rows, road, knots)

    def _as_modelled(self, scene: Scene) -> Scene:
        if self.model != "constant-velocity":
            return scene
        return Scene.from_rows(at_constant_velocity(scene.rows), scene.time, scene.frame, scene.labels)

    def _equations(self) -> Model | None:
        """None where the compiled solution is the answer."""
        if isinstance(self.model, Model):
            return self.model
        if self.model == "single-track":
            return SingleTrack()
        return None if self.solver == "exact" else Bicycle()

    @staticmethod
    def _situations(scene: Scene, road: Road | None, held: Forecast, rows: Iterable[int]) -> dict[int, Situation]:
        readable = held.tracks["end"] > held.tracks["first"]
        return {row: Situation(scene[scene.ids[row]], scene, road, held) for row in rows if readable[row]}

    def _knots(self, model: Model, situation: Situation) -> Knots:
        count = (
            self.count if self.count and not self.step else math.ceil(self.reach / (self.step or KNOT_SPACING) - 1e-9)
        )
        solution = solve(model, situation, RK4 if self.solver == "rk4" else self.solver, self.reach / count, int(count))
        return to_knots(model, situation, solution, self.reach)


def _check_start(model: Model, actor: Actor, x: float, y: float, heading: float) -> None:
    """A state in another order would give times that are plausible and wrong."""
    turned = abs(math.remainder(heading - actor.heading, math.tau)) if math.isfinite(heading) else 0.0
    if math.hypot(x - actor.x, y - actor.y) > 0.1 or turned > abs(actor.slip) + 0.01:
        raise InputError(
            f"{type(model).__name__} starts actor {actor.id} at x, y, heading = {x:g}, {y:g}, {heading:g}, not at"
            f" {actor.x:g}, {actor.y:g}, {actor.heading:g}: begin its state with those three, or define pose()"
        )
