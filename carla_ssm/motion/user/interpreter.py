"""Running a model in Python: as a callback for the compiled solvers, or through SciPy's solver for stiff equations."""

import ctypes
import math
from typing import Any

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.motion.models.equations import DERIVATIVE, INPUTS, Equations
from carla_ssm.motion.models.model import Matrix, Model, Situation, Vector
from carla_ssm.motion.solvers.method import KNOT_SPACING
from carla_ssm.motion.solvers.solution import SolverStep, keep_any_stop, stays_at_rest

CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
MOST_STEPS = 20_000


class Interpreter:
    """A model's methods for one actor, with what they return checked."""

    def __init__(self, model: Model, situation: Situation) -> None:
        self._model = model
        self._situation = situation
        self._error: BaseException | None = None
        self.start = np.array(model.initial(situation), float)
        if self.start.ndim != 1:
            raise InputError(f"{type(model).__name__}.initial must give a flat list of numbers, not {self.start}")
        self.first_inputs = self.inputs(0.0, self.start.copy())

    def inputs(self, time: float, state: Vector) -> Vector:
        return np.array(self._model.inputs(time, state, self._situation), float)

    def derivative(self, state: Vector, inputs: Vector) -> Vector:
        rates = np.array(self._model.derivative(state, inputs, self._situation), float)
        if rates.shape != state.shape:
            name = type(self._model).__name__
            raise InputError(f"{name}.derivative gave {rates.size} rates for {state.size} states")
        return rates

    def callback(self, values: Vector) -> Any:
        """A C function that answers in `values`. It cannot raise, so call `raise_any_error` afterwards."""

        def call(what: int, *_: int) -> None:
            try:
                if self._error is None:
                    self.answer(what, values)
            except BaseException as error:
                self._error = error

        return CALLBACK(call)

    def raise_any_error(self) -> None:
        if self._error:
            raise self._error

    def answer(self, what: int, values: Vector) -> None:
        """`values` holds the time and the point, and takes the answer after them."""
        size = len(self.start)
        first = 1 + size + self.first_inputs.size
        state = values[1 : 1 + size].copy()
        if what == INPUTS:
            inputs = self.inputs(float(values[0]), state)
            if inputs.shape != self.first_inputs.shape:
                name = type(self._model).__name__
                raise InputError(f"{name}.inputs gave {self.first_inputs.size} inputs at first, then {inputs.size}")
            values[first : first + inputs.size] = inputs.ravel()
        elif what == DERIVATIVE:
            inputs = values[1 + size : first].reshape(self.first_inputs.shape).copy()
            values[first : first + size] = self.derivative(state, inputs)
        else:
            values[first : first + 3] = self._model.pose(state, self._situation)

    def solve_adaptively(self, equations: Equations, horizon: float) -> Matrix:
        """A solution as the compiled solvers give it, by LSODA. It has no rows if the model blows up."""
        from scipy.integrate import LSODA  # Slow to import.

        rows = [self._row(0.0, self.start)]
        if stays_at_rest(equations, *np.split(rows[0][1:], 2)):
            return np.array(rows)
        integrator = LSODA(self._rates, 0.0, self.start, horizon, rtol=1e-10, atol=1e-10, max_step=5 * KNOT_SPACING)
        steps_left = MOST_STEPS
        for time in np.linspace(0, horizon, math.ceil(horizon / KNOT_SPACING - 1e-9) + 1)[1:].tolist():
            while integrator.t < time and integrator.status == "running" and steps_left:
                integrator.step()
                steps_left -= 1
            if not (integrator.t >= time and np.isfinite(integrator.y).all()):
                return np.zeros((0, len(rows[0])))
            state = integrator.dense_output()(time)
            stop = np.empty((1, len(rows[0])))
            before, rates = np.split(rows[-1][1:], 2)
            if keep_any_stop(equations, self.start, SolverStep(rows[-1][0], time, before, rates, state), stop):
                return np.array([*rows, stop[0]])
            rows.append(self._row(time, state))
        return np.array(rows)

    def _rates(self, time: float, state: Vector) -> Vector:
        return self.derivative(state, self.inputs(time, state))

    def _row(self, time: float, state: Vector) -> Vector:
        return np.concatenate([[time], state, self._rates(time, state)])
