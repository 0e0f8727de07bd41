"""How the compiled solvers call a model: one of the built-in three by its code, or a user's through a callback.

So the solvers are compiled once, and cached, whatever the model.
"""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.models.equations import (
    BICYCLE,
    DERIVATIVE,
    INPUTS,
    PATH_BICYCLE,
    POSE,
    SINGLE_TRACK,
    Equations,
    Problem,
)
from carla_ssm.motion.models.held import bicycle_applies, bicycle_inputs, bicycle_rates, bicycle_start
from carla_ssm.motion.models.model import Vector
from carla_ssm.motion.models.path_bicycle import path_inputs, path_pose, path_rates
from carla_ssm.motion.models.single_track import (
    single_track_applies,
    single_track_inputs,
    single_track_rates,
    single_track_start,
    single_track_trim,
)


@inlined
def applies(problem: Problem) -> bool:
    """Whether the bicycle or the single-track model moves this actor. The others are solved in closed form."""
    return bicycle_applies(problem.actor) if problem.equations.code == BICYCLE else single_track_applies(problem.actor)


@inlined
def set_start(problem: Problem, state: Vector) -> None:
    """Fill in χ(0), for a model that takes it from the actor."""
    equations, actor, network = problem
    if equations.code == BICYCLE:
        bicycle_start(actor, network, equations.values, state)
    elif equations.code == SINGLE_TRACK:
        single_track_trim(actor, equations.values)
        for index, value in enumerate(single_track_start(actor)):
            state[index] = value


@inlined
def set_inputs(problem: Problem, time: float, point: Vector) -> None:
    """Fill in the inputs of a point that has its state."""
    equations, actor, network = problem
    if equations.code == BICYCLE:
        bicycle_inputs(actor, network, equations.values, point)
    elif equations.code == SINGLE_TRACK:
        single_track_inputs(actor, equations.values, point)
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
def _call(_: Any, _address: Any, _what: Any, _values: Any, _context: Any) -> Any:
    """Call a C function of three integers. Its address is a plain number, so the caller can be cached on disk."""
    from llvmlite import ir

    def generate(target: Any, builder: Any, _: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.VoidType(), [each.type for each in arguments[1:]])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])
        return target.get_dummy_value()

    return types.void(types.int64, types.int64, types.uintp, types.int64), generate
