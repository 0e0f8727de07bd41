"""The settings of a solver that takes steps, as the kernels take them."""

import math
from typing import NamedTuple

import numpy as np

from carla_ssm.motion.models.model import Matrix, Vector
from carla_ssm.motion.solvers.tableaus import DORMAND_PRINCE, DORMAND_PRINCE_ERRORS, RK4, Tableau

KNOT_SPACING = 0.05  # s
LONGEST_ADAPTIVE_STEP = 0.1  # s, over which a cubic follows a vehicle to a micrometre


class Method(NamedTuple):
    """With no `weights`, the linear solver is meant."""

    weights: Matrix  # The rows of a tableau's a after the first, and then its b.
    errors: Vector  # The stages' weights in an estimate of a step's error. Empty for fixed steps
    step: float  # s; for adaptive steps, the longest
    steps: int  # step · steps is the horizon
    spacing: float  # s that must pass between two rows of the solution
    most_rows: int  # that a solution can have

    @property
    def is_linear(self) -> bool:
        return len(self.weights) == 0

    @property
    def is_adaptive(self) -> bool:
        return len(self.errors) > 0


def method_of(solver: str | Tableau, step: float, count: int) -> Method:
    """For `count` steps of `step` [s]. "exact" covers the same time in steps of its own choosing."""
    if solver == "exact":
        fewest = max(math.ceil(step * count / LONGEST_ADAPTIVE_STEP - 1e-9), 1)
        return _method(DORMAND_PRINCE.weights, DORMAND_PRINCE_ERRORS, step * count / fewest, fewest, KNOT_SPACING / 2)
    tableau = RK4 if solver == "rk4" else solver
    weights = tableau.weights if isinstance(tableau, Tableau) else np.zeros((0, 0))
    steps_between_rows = max(round(KNOT_SPACING / step), 1)
    return _method(weights, np.zeros(0), step, count, (steps_between_rows - 0.5) * step)


def _method(weights: Matrix, errors: Vector, step: float, steps: int, spacing: float) -> Method:
    return Method(weights, errors, step, steps, spacing, math.ceil(step * steps / spacing) + 3)
