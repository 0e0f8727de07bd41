"""Where numba's arithmetic parts from Python's, compiled code raises, and the actor is then solved in Python.

numba's whole numbers wrap at 64 bits, its 2 ** -1 is 0, and its math.sqrt(-1) is a nan that max() can swallow.
"""

import math
import operator
from collections.abc import Callable
from types import BuiltinFunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import IRProcessing
from numba.extending import overload

LARGEST_WHOLE = 2.0**53  # Beyond it, a float no longer tells whether a whole number has wrapped.

_INLINE = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _helper(function: Callable[..., Any]) -> Any:
    return numba.njit(**_INLINE)(function)


@_helper
def _finite(value: Any) -> Any:
    if not np.isfinite(value):
        raise ArithmeticError
    return value


@_helper
def _small(value: Any) -> Any:
    if not abs(value) < LARGEST_WHOLE:
        raise ArithmeticError
    return value


def _guarded(operation: Any, choose: Callable[[Any, Any], Any]) -> Any:
    """A stand-in for an operator. For two operands' types, `choose` gives a checked version, or None."""

    def stand_in(one: Any, two: Any) -> Any: ...

    overload(stand_in, jit_options=_INLINE, strict=False)(
        lambda one, two: choose(one, two) or (lambda one, two: operation(one, two))
    )
    return stand_in


def _are_whole(*kinds: Any) -> bool:
    return all(isinstance(kind, types.Integer | types.Boolean) for kind in kinds)


def _whole_power(one: int, two: int) -> Any:
    if two < 0:
        raise ArithmeticError
    _small(float(one) ** two)
    return one**two


def _whole_product(one: int, two: int) -> int:
    _small(float(one) * two)
    return one * two


def _whole_shift(one: int, two: int) -> Any:
    return _product(one, _power(2, two))


def _choose_power(one: Any, two: Any) -> Any:
    if _are_whole(one, two):
        return _whole_power
    if all(isinstance(kind, types.Number) for kind in (one, two)):
        return lambda one, two: _finite(one**two)
    return None


_power = _guarded(operator.pow, _choose_power)
_product = _guarded(operator.mul, lambda *kinds: _whole_product if _are_whole(*kinds) else None)
_shift = _guarded(operator.lshift, lambda *kinds: _whole_shift if _are_whole(*kinds) else None)
_OPERATORS = {operator.pow: _power, operator.mul: _product, operator.lshift: _shift}


@register_pass(mutates_CFG=False, analysis_only=False)
class _GuardOperators(FunctionPass):  # type: ignore[misc]
    _name = "carla_ssm_guard_operators"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for each in block.find_exprs("binop"):
                each.fn = _OPERATORS.get(each.fn, each.fn)
            for each in block.find_exprs("inplace_binop"):
                each.immutable_fn = _OPERATORS.get(each.immutable_fn, each.immutable_fn)
        return True


class GuardingCompiler(CompilerBase):  # type: ignore[misc]
    """numba's own passes and one more, added as its manual says. If that ever fails, models run in Python."""

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_GuardOperators, IRProcessing)
        passes.finalize()
        return [passes]


def _with_small_argument(function: Callable[[float], int]) -> Any:
    return _helper(lambda number: function(_small(number)))


def _with_finite_result(function: Callable[..., float]) -> Any:
    return _helper(lambda *numbers: _finite(function(*numbers)))


_MAY_RAISE = (
    *(math.sqrt, math.pow, math.exp, math.expm1, math.log, math.log2, math.log10, math.log1p, math.gamma, math.lgamma),
    *(math.sin, math.cos, math.tan, math.asin, math.acos, math.sinh, math.cosh, math.acosh, math.atanh),
)


_GUARDED: dict[Any, Any] = {
    pow: _helper(lambda one, two: _power(one, two)),
    np.power: _helper(lambda one, two: _power(one, two)),
    **{each: _with_small_argument(each) for each in (math.floor, math.ceil, math.trunc)},
    **{each: _with_finite_result(each) for each in _MAY_RAISE},
}


def _guarded_module(module: ModuleType) -> ModuleType:
    copy = ModuleType(f"guarded_{module.__name__}")
    functions = {name: each for name, each in vars(module).items() if isinstance(each, BuiltinFunctionType | np.ufunc)}
    vars(copy).update({name: each for name, each in vars(module).items() if not name.startswith("__")})
    vars(copy).update({name: _GUARDED.get(each, each) for name, each in functions.items()})
    return copy


_GUARDED |= {module: _guarded_module(module) for module in (math, np)}


def guarded(value: Any) -> Any:
    """What stands in compiled code for a library's function or module."""
    return _GUARDED.get(value, value)
