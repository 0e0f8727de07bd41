"""A model's equations, as the compiled solvers call them: one of the built-in three, or a user's through a callback.

So the solvers are compiled once, and cached, whatever the model. A `point` is the state followed by the inputs.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from carla_ssm.jit import Record, inlined, subroutine
from carla_ssm.motion import bicycles
from carla_ssm.motion.bicycles import bicycle_inputs, bicycle_rates, path_inputs, path_pose, path_rates
from carla_ssm.motion.ode import Matrix, Vector
from carla_ssm.motion.single_track import FORWARD, SIDEWAYS, SingleTrack, single_track_rates
from carla_ssm.road.tables import Network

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
    actor: Record
    network: Network


def bicycle() -> Equations:
    return Equations(BICYCLE, size=5, width=3, values=np.empty(bicycles.MEMORY), speed_index=3)


def path_bicycle(path: Matrix) -> Equations:
    return Equations(PATH_BICYCLE, size=4, width=4, values=np.empty(0), speed_index=3, has_pose=True, path=path)


def single_track(model: SingleTrack) -> Equations:
    tyres = np.array([model.friction, model.front_stiffness, model.rear_stiffness], float)
    return Equations(SINGLE_TRACK, size=6, width=2, values=tyres, speed_index=FORWARD, sideways_index=SIDEWAYS)


@inlined
def set_inputs(problem: Problem, time: float, point: Vector) -> None:
    """Fill in the inputs of a point that has its state."""
    equations, actor, network = problem
    if equations.code == BICYCLE:
        bicycle_inputs(actor, network, equations.values, point)
    elif equations.code == SINGLE_TRACK:
        point[6] = actor.steer
        point[7] = actor.accel
    elif equations.code == PATH_BICYCLE:
        path_inputs(actor, equations.path, point)
    else:
        equations.values[0] = time
        _ask(equations, INPUTS, point[: equations.size], point[equations.size : equations.size + equations.width])


@inlined
def set_rates(problem: Problem, point: Vector, rates: Vector) -> None:
    equations, actor, _ = problem
    if equations.code == BICYCLE:
        bicycle_rates(actor, point, rates)
    elif equations.code == SINGLE_TRACK:
        single_track_rates(actor, equations.values, point, rates)
    elif equations.code == PATH_BICYCLE:
        path_rates(actor, point, rates)
    else:
        _ask(equations, DERIVATIVE, point[: equations.size + equations.width], rates[: equations.size])


@inlined
def set_pose(problem: Problem, state: Vector, pose: Vector) -> None:
    """For equations that have a pose of their own."""
    equations, actor, _ = problem
    if equations.code == PATH_BICYCLE:
        path_pose(actor, equations.path, state, pose)
    else:
        _ask(equations, POSE, state[: equations.size], pose[:3])


@subroutine
def _ask(equations: Equations, what: int, given: Vector, answer: Vector) -> None:
    """The answer is nan if the callback fails, or if the model has already blown up."""
    values = equations.values
    first = 1 + equations.size + equations.width
    is_finite = True
    for index in range(len(given)):
        values[1 + index] = given[index]
        is_finite &= math.isfinite(given[index])
    for index in range(len(answer)):
        values[first + index] = math.nan
    if is_finite:
        _call(equations.callback, what, values.ctypes.data, equations.context)
    for index in range(len(answer)):
        answer[index] = values[first + index]


@intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any, what: Any, values: Any, context: Any) -> Any:
    """Call a C function of three integers. Its address is a plain number, so the caller can be cached on disk."""
    from llvmlite import ir

    def generate(target: Any, builder: Any, _: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.VoidType(), [each.type for each in arguments[1:]])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])
        return target.get_dummy_value()

    return types.void(types.int64, types.int64, types.uintp, types.int64), generate
