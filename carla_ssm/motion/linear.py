"""Linearisation at an operating point, and the exact solution of the linear system (the paper's section 2.2)."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.motion.ode import Vector

Matrix = NDArray[np.float64]
NUDGE = 1e-3  # for the Jacobian. With a fourth-order difference it is large enough for UTM coordinates


class LinearSystem(NamedTuple):
    """χ' = Aχ + Bu + C"""

    A: Matrix
    B: Matrix
    C: Vector

    def steps(
        self, inputs: Callable[[float, Vector], Vector], state: Vector, step: float, count: int
    ) -> Iterator[Vector]:
        """The state after each step: exact for inputs that are linear in time over a step.

        Appending u, its slope and the constant to the state makes the whole solution one matrix exponential, which
        needs no eigenvectors and so holds alike for a nilpotent, a diagonalisable and a defective A.
        """
        from scipy.linalg import expm  # Slow to import.

        size, width = self.B.shape
        whole = np.zeros((size + 2 * width + 1,) * 2)
        whole[:size] = np.column_stack([self.A, self.B, np.zeros_like(self.B), self.C])
        whole[size : size + width, size + width : -1] = np.eye(width) / step
        free, forced, ramp, constant = np.split(expm(whole * step)[:size], [size, size + width, -1], axis=1)
        for index in range(count):
            now = inputs(index * step, state)
            held = free @ state + forced @ now + constant[:, 0]
            state = held + ramp @ (inputs((index + 1 - 1e-9) * step, held) - now)  # Just short of a schedule's switch.
            yield state

    def rate(self, state: Vector, inputs: Vector) -> Vector:
        return self.A @ state + self.B @ inputs + self.C


def linearise(derivative: Callable[[Vector, Vector], Vector], state: Vector, inputs: Vector) -> LinearSystem:
    point = np.concatenate([state, inputs])

    def spread(nudge: Vector) -> Vector:
        return derivative(*np.split(point + nudge, [len(state)])) - derivative(*np.split(point - nudge, [len(state)]))

    jacobian = np.column_stack(
        [(8 * spread(each) - spread(2 * each)) / (12 * NUDGE) for each in NUDGE * np.eye(len(point))]
    )
    by_state, by_input = np.split(jacobian, [len(state)], axis=1)
    return LinearSystem(by_state, by_input, derivative(state, inputs) - jacobian @ point)
