"""Explicit Runge-Kutta methods, each given by its Butcher tableau (the paper's section 4.3)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from carla_ssm.errors import InputError
from carla_ssm.motion.ode import Vector

Rate = Callable[[float, Vector], Vector]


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

    def steps(self, rate: Rate, state: Vector, step: float, count: int) -> Iterator[Vector]:
        """The state after each step."""
        for index in range(count):
            stages: list[Vector] = []
            for row in self.a:
                change = sum(weight * stage for weight, stage in zip(row, stages, strict=False) if weight)
                stages.append(rate((index + sum(row)) * step, state + step * change))
            state = state + step * sum(weight * stage for weight, stage in zip(self.b, stages, strict=True))
            yield state


RK4 = Tableau(a=((), (1 / 2,), (0, 1 / 2), (0, 0, 1)), b=(1 / 6, 1 / 3, 1 / 3, 1 / 6))
