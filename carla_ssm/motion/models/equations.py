"""A model's equations χ' = f(χ, u) (eq. 1), as data that the compiled solvers take. A `point` is χ followed by u."""

from typing import NamedTuple

import numpy as np

from carla_ssm.motion.models.model import Matrix, Vector
from carla_ssm.road.tables import Network
from carla_ssm.scene.actor import ActorRow

BICYCLE, PATH_BICYCLE, SINGLE_TRACK, USERS = range(4)
INPUTS, DERIVATIVE, POSE = range(3)  # what a callback is asked for
NO_INDEX = -1


class Equations(NamedTuple):
    code: int  # BICYCLE, or one of those after it
    size: int  # of the state
    width: int  # of the inputs
    values: Vector  # the bicycle's memory, the tyres, or a callback's exchange: the time, the point and its answer
    speed_index: int = NO_INDEX
    sideways_index: int = NO_INDEX  # of the speed square to that, in a model that can slide
    has_pose: bool = False  # If not, the state begins with the pose.
    path: Matrix = np.zeros((0, 0))
    callback: int = 0  # the address of a C function of what is asked for, the address of `values`, and `context`
    context: int = 0


class Problem(NamedTuple):
    """The equations of one actor."""

    equations: Equations
    actor: ActorRow
    network: Network
