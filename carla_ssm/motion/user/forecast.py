"""A scene's forecast by a user's model, one actor at a time.

`applies_to` and `initial` always run in Python, so they may use anything and may set attributes for the other methods.
"""

import ctypes
import logging
import math
from functools import cache
from typing import Any

import numpy as np

from carla_ssm.errors import InputError, is_interrupt
from carla_ssm.motion.forecast import Forecast
from carla_ssm.motion.forecast.knots import Knots, with_knots
from carla_ssm.motion.models.assumptions import Assumptions
from carla_ssm.motion.models.equations import DERIVATIVE, INPUTS, NO_INDEX, POSE, USERS, Equations
from carla_ssm.motion.models.held import bicycle
from carla_ssm.motion.models.model import Matrix, Model, Situation
from carla_ssm.motion.models.single_track import SIDEWAYS, SingleTrack
from carla_ssm.motion.solvers.exact import exact_forecast
from carla_ssm.motion.solvers.method import Method
from carla_ssm.motion.solvers.stepped import solve, to_knots
from carla_ssm.motion.user.compiler import METHODS, Compiled, compile_model, reject
from carla_ssm.motion.user.interpreter import Interpreter
from carla_ssm.motion.user.layout import MISSING, Layout
from carla_ssm.motion.user.situation import CONTEXT
from carla_ssm.plugins import describe_fault
from carla_ssm.road import Road
from carla_ssm.road.tables import NO_NETWORK
from carla_ssm.scene import Actor, Scene

CHECKED_EVERY = 5  # rows of a solution


def users_forecast(model: Model, method: Method, scene: Scene, road: Road | None, held: Forecast) -> Forecast:
    """A copy of the `held` forecast, in which the actors that the model applies to move by it."""
    runner = _Runner(model, method, scene, held)
    readable = np.flatnonzero(held.tracks["end"] > held.tracks["first"]).tolist()
    knots = {}
    try:
        with np.errstate(all="ignore"):  # A model that blows up leaves its actor unknown.
            for row in readable:
                actor = scene[scene.ids[row]]
                if model.applies_to(actor):
                    knots[row] = runner.knots(row, Situation(actor, scene, road, held))
                    _check_start(model, actor, knots[row])
    except Exception as error:
        if isinstance(error, InputError) or is_interrupt(error):
            raise
        raise InputError(f"the model {type(model).__name__} raised {describe_fault(error)}") from error
    if runner.reasons:
        _announce_python(type(model).__name__, runner.reasons[0])
    return with_knots(held, scene.rows, road, knots)


def warm_up(model: Model, method: Method, scene: Scene) -> None:
    """Compile a model without calling it. One that sets attributes in `initial` is compiled at its first use."""
    compile_model(model, Layout().describe(model, METHODS)[0])
    problem = (bicycle(), method, scene.rows[:1], NO_NETWORK)
    held = exact_forecast(scene.rows, None, Assumptions(method.step * method.steps))
    with_knots(held, scene.rows, None, {0: to_knots(*problem, solve(*problem))})


class _Runner:
    def __init__(self, model: Model, method: Method, scene: Scene, held: Forecast) -> None:
        self.reasons: list[str] = []  # for each actor that was solved in Python
        self._model = model
        self._method = method
        self._rows = np.ascontiguousarray(scene.rows)
        self._layout = Layout()
        self._description = MISSING
        self._compiled = Compiled()
        self._context = np.zeros(1, CONTEXT)
        self._context["time"] = scene.time
        self._context["rows"] = self._rows.ctypes.data
        self._context["tracks"] = held.tracks.ctypes.data
        self._context["segments"] = held.segments.ctypes.data
        self._context["row_count"] = len(scene)
        self._context["segment_count"] = len(held.segments)

    def knots(self, row: int, situation: Situation) -> Knots:
        interpreter = Interpreter(self._model, situation)
        equations = self._equations(len(interpreter.start), interpreter.first_inputs.size)
        knots = self._compiled_knots(row, interpreter, equations)
        return self._interpreted_knots(row, interpreter, equations) if knots is None else knots

    def _equations(self, size: int, width: int) -> Equations:
        model = self._model
        if model.speed_index is not None and model.speed_index not in range(-size, size):
            raise InputError(f"{type(model).__name__}.speed_index is {model.speed_index}, but it has {size} states")
        return Equations(
            USERS,
            size,
            width,
            values=np.empty(2 * (1 + size + width) + 3),
            speed_index=NO_INDEX if model.speed_index is None else int(model.speed_index) % size,
            sideways_index=SIDEWAYS if isinstance(model, SingleTrack) and size > SIDEWAYS else NO_INDEX,
            has_pose=size < 3 or getattr(model.pose, "__func__", None) is not Model.pose,
        )

    def _compiled_knots(self, row: int, interpreter: Interpreter, equations: Equations) -> Knots | None:
        """None if the model does not compile, or if the result cannot be trusted."""
        description, packed = self._layout.describe(self._model, METHODS)
        is_new = description != self._description
        if is_new:
            self._description = description
            self._compiled = compile_model(self._model, description)
        callback, reason = self._compiled
        if callback is None:
            self.reasons.append(reason)
            return None
        numbers = np.frombuffer(packed).copy()
        context = self._context[0]
        context["size"] = equations.size
        context["width"] = equations.width
        context["row"] = row
        context["numbers"] = numbers.ctypes.data
        context["number_count"] = len(numbers)
        equations = equations._replace(callback=callback.address, context=self._context.ctypes.data)
        problem = (equations, self._method, self._rows[row : row + 1], NO_NETWORK)
        solution = solve(*problem, interpreter.start)
        knots = to_knots(*problem, solution)
        if numbers.tobytes() != packed:
            self._compiled = reject(description, "it writes to its own arrays")
        elif len(knots) == 0 or not math.isfinite(knots.sum()):
            self.reasons.append("its equations are stiff, give nan, or need Python's own arithmetic")
        elif is_new and not _agrees(callback.ctypes, equations, solution, interpreter):
            self._compiled = reject(description, "numba computes it differently")
        else:
            return knots
        return None

    def _interpreted_knots(self, row: int, interpreter: Interpreter, equations: Equations) -> Knots:
        method = self._method
        callback = interpreter.callback(equations.values)
        equations = equations._replace(callback=ctypes.cast(callback, ctypes.c_void_p).value or 0)
        problem = (equations, method, self._rows[row : row + 1], NO_NETWORK)
        if method.is_adaptive:
            solution = interpreter.solve_adaptively(equations, method.step * method.steps)
        else:
            solution = solve(*problem, interpreter.start)
        knots = to_knots(*problem, solution)
        interpreter.raise_any_error()
        return knots


def _agrees(compiled: Any, equations: Equations, solution: Matrix, interpreter: Interpreter) -> bool:
    """Whether compiled code and Python give the same answers all along a solution. It is the last line of defence."""
    size = equations.size
    first = 1 + size + equations.width
    ours = equations.values
    pythons = ours.copy()
    for row in solution[::CHECKED_EVERY]:
        pythons[: 1 + size] = row[: 1 + size]
        for what, count in ((INPUTS, equations.width), (DERIVATIVE, size), (POSE, 3 * equations.has_pose)):
            if count:
                ours[:first] = pythons[:first]
                compiled(what, ours.ctypes.data, equations.context)
                interpreter.answer(what, pythons)
                pairs = zip(ours[first : first + count].tolist(), pythons[first : first + count].tolist(), strict=True)
                if not all(math.isclose(one, two, rel_tol=1e-6, abs_tol=1e-9) for one, two in pairs):
                    return False
            if what == INPUTS:
                pythons[1 + size : first] = pythons[first : first + count]
    return True


def _check_start(model: Model, actor: Actor, knots: Knots) -> None:
    """A state in another order would give times that are plausible and wrong."""
    if len(knots) == 0:
        return
    x, y, heading = knots[0, 1:4].tolist()
    turned = abs(math.remainder(heading - actor.heading, math.tau)) if math.isfinite(heading) else 0.0
    if math.hypot(x - actor.x, y - actor.y) > 0.1 or turned > abs(actor.slip) + 0.01:
        raise InputError(
            f"{type(model).__name__} starts actor {actor.id} at x, y, heading = {x:g}, {y:g}, {heading:g}, not at"
            f" {actor.x:g}, {actor.y:g}, {actor.heading:g}: begin its state with those three, or define pose()"
        )


@cache
def _announce_python(name: str, reason: str) -> None:
    logging.getLogger(__name__).warning("The model %s runs in Python, which is slow: %s.", name, reason)
