"""Butcher tableaus: the a and b of the paper's eqs. 65 and 66."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.motion.models.model import Matrix, Vector


@dataclass(frozen=True)
class Tableau:
    """The Butcher tableau of an explicit Runge-Kutta method, to give to `Monitor(solver=...)`.

    Row i of `a` weighs the i stages before stage i, and `b` weighs the stages in a step. The nodes are the rows' sums.
    """

    a: Sequence[Sequence[float]]
    b: Sequence[float]

    def __post_init__(self) -> None:
        if len(self.a) != len(self.b) or any(any(row[stage:]) for stage, row in enumerate(self.a)):
            raise InputError("an explicit tableau has a row of a for each weight in b, zero from the diagonal on")
        if abs(sum(self.b) - 1) > 1e-9:
            raise InputError(f"a tableau's weights b must add up to 1, not {sum(self.b):g}")

    @cached_property
    def weights(self) -> Matrix:
        # The last stage is the rate at the end of the step, which is also the next step's first.
        weights = np.zeros((len(self.b), len(self.b)))
        for stage, row in enumerate([*self.a[1:], self.b]):
            weights[stage, : len(row[: stage + 1])] = row[: stage + 1]
        return weights

    def steps(
        self, rate: Callable[[float, Vector], Vector], state: Vector, step: float, count: int
    ) -> Iterator[Vector]:
        """The state after each of `count` steps from time 0, for an equation `rate(time, state)` of your own."""
        for index in range(count):
            stages = [rate(index * step, state)]
            for stage, row in enumerate(self.weights[:-1], start=1):
                point = state + step * (row[:stage] @ stages)
                stages.append(rate((index + row.sum()) * step, point))
            state = state + step * (self.weights[-1] @ stages)
            yield state


RK4 = Tableau(a=((), (1 / 2,), (0, 1 / 2), (0, 0, 1)), b=(1 / 6, 1 / 3, 1 / 3, 1 / 6))
DORMAND_PRINCE = Tableau(
    a=(
        (),
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    ),
    b=(35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
DORMAND_PRINCE_ERRORS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
