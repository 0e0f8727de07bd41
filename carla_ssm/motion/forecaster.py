"""Choosing a model and a solver, and getting a scene's Forecast from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from carla_ssm.errors import InputError
from carla_ssm.motion.forecast.knots import with_knots
from carla_ssm.motion.forecast.segments import Forecast, check_horizon
from carla_ssm.motion.models.assumptions import Assumptions
from carla_ssm.motion.models.constant_velocity import at_constant_velocity
from carla_ssm.motion.models.equations import Equations
from carla_ssm.motion.models.held import bicycle
from carla_ssm.motion.models.model import Model
from carla_ssm.motion.models.path_bicycle import lane_path, path_bicycle
from carla_ssm.motion.models.single_track import SingleTrack, single_track
from carla_ssm.motion.solvers.exact import exact_forecast
from carla_ssm.motion.solvers.method import KNOT_SPACING, Method, method_of
from carla_ssm.motion.solvers.stepped import solve, stepped_forecast, to_knots
from carla_ssm.motion.solvers.tableaus import Tableau
from carla_ssm.road import Road
from carla_ssm.scene import REST_SPEED, Scene
from carla_ssm.scene.checks import require_number

MODELS = ("held", "constant-velocity", "lane", "single-track")
SOLVERS = ("exact", "linear", "rk4")
MOST_COUNT = 1_000_000


@dataclass(frozen=True)
class Forecaster:
    model: str | Model
    solver: str | Tableau
    horizon: float  # s
    step: float | None = None  # s, for a solver that takes steps
    count: int | None = None
    assumed: Assumptions | None = None  # in place of the model's own, for a closed form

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
        for name, value in (("step", self.step), ("count", self.count)):
            if value is not None:
                require_number(name, value)
        if self.step is not None and not self.horizon / MOST_COUNT <= self.step <= self.horizon:
            raise InputError(f"step must be from {self.horizon / MOST_COUNT:g} s to the horizon, not {self.step}")
        if self.count is not None and not (1 <= self.count <= MOST_COUNT and self.count == int(self.count)):
            raise InputError(f"count must be a whole number from 1 to {MOST_COUNT}, not {self.count}")

    @property
    def reach(self) -> float:
        """How far ahead it looks [s]: the horizon, or step · count where both are set and that is less."""
        return float(min(self.horizon, self.step * self.count) if self.step and self.count else self.horizon)

    def forecast(self, scene: Scene, road: Road | None, focus: int = -1) -> Forecast:
        """Given a row to focus on, it may leave out the future of an actor that cannot come near that one."""
        if self.model == "lane" and road is None:
            raise InputError("the lane model needs a map: give the Monitor a road, or the command --map")
        rows = at_constant_velocity(scene.rows) if self.model == "constant-velocity" else scene.rows
        if self.is_closed_form:
            return exact_forecast(rows, road, self._assumptions, focus)
        held = exact_forecast(rows, road, self._assumptions)
        if isinstance(self.model, Model) and self.is_users:
            from carla_ssm.motion.user.forecast import users_forecast  # It readies numba's compiler.

            return users_forecast(self.model, self._method, scene, road, held)
        return stepped_forecast(held, rows, road, self._equations(), self._method, focus)

    def for_edges(self, forecast: Forecast, scene: Scene, road: Road, rows: Iterable[int]) -> Forecast:
        """The forecast in which these rows meet road edges. For those, the paper linearises in path coordinates."""
        if self.solver != "linear" or self.model != "held":
            return forecast
        unreadable = set(forecast.unreadable())
        knots = {}
        for row in rows:
            if row not in unreadable and scene.rows["speed"][row] > REST_SPEED:
                path, start = lane_path(scene.rows[row], road, self.reach)
                problem = (path_bicycle(path), self._method, scene.rows[row : row + 1], road.tables.network)
                knots[int(row)] = to_knots(*problem, solve(*problem, start))
        along_road = with_knots(forecast, scene.rows, road, knots)
        singular = along_road.unreadable()  # At the centre of a bend, path coordinates fail.
        along_road.tracks[singular] = forecast.tracks[singular]
        return along_road

    def warm_up(self, scene: Scene) -> None:
        """Compile a user's model, and the kernels that run it, without calling it on this made-up scene."""
        if isinstance(self.model, Model) and self.is_users:
            from carla_ssm.motion.user.forecast import warm_up

            warm_up(self.model, self._method, scene)

    @cached_property
    def is_closed_form(self) -> bool:
        return self.solver == "exact" and isinstance(self.model, str) and self.model != "single-track"

    @cached_property
    def is_users(self) -> bool:
        """Whether the model is a user's code. If so, `forecast` leaves no actor out, whatever the focus."""
        return isinstance(self.model, Model) and type(self.model) is not SingleTrack

    @cached_property
    def _assumptions(self) -> Assumptions:
        return self.assumed or Assumptions(self.reach, self.model == "lane")

    @cached_property
    def _method(self) -> Method:
        count = self.count
        if self.step or not count:
            count = max(math.ceil(self.reach / (self.step or KNOT_SPACING) - 1e-9), 1)
        return method_of(self.solver, self.reach / count, int(count))

    def _equations(self) -> Equations:
        if isinstance(self.model, SingleTrack):
            return single_track(self.model)
        return single_track(SingleTrack()) if self.model == "single-track" else bicycle()
