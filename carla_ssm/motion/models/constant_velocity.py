"""The `constant-velocity` model, on which plain TTC rests (eq. 18). It is `held` with no steering or acceleration."""

import numpy as np
from numpy.typing import NDArray

from carla_ssm.packing import copy_rows


def at_constant_velocity(rows: NDArray[np.void]) -> NDArray[np.void]:
    """A copy with no steering or acceleration. Multiplying keeps a nan, so what was unreadable stays so."""
    steady = copy_rows(rows)
    with np.errstate(invalid="ignore"):
        steady["accel"] = 0 * np.where(rows["has_torque"], rows["torque"], rows["accel"])
        steady["steer"] *= 0
    steady["has_torque"] = False
    return steady
