"""From a description to code that numba can compile."""

import math
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from carla_ssm.motion.user.arithmetic import guarded
from carla_ssm.motion.user.layout import Part
from carla_ssm.motion.user.structs import OPTIONS, USERS_OPTIONS, struct

_UNUSABLE = object()


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function, when it is first called by compiled code."""
    return numba.njit(**OPTIONS)(function)


def reader_of(description: Part) -> Any:
    """A compiled function that makes the described object from its numbers."""
    expression = _Expression()
    source = f"lambda numbers: {expression.of(description)}"
    return helper(eval(source, expression.names))


def constructor_of(description: Part) -> tuple[Any, list[str]]:
    """The constructor of an object's compiled type, and the names of the fields that it takes."""
    fields = []
    methods = {}
    for name, part in description.parts:
        if part.kind == "method" and isinstance(part.detail, Part) and part.detail.kind == "function":
            methods[name] = _function(part.detail)
        elif part.kind != "method":
            fields.append(name)
    return struct(fields, methods), fields


class _Expression:
    """Writes the source of a reader. It holds only indices and names of its own making, none of the user's text."""

    def __init__(self) -> None:
        self.names: dict[str, Any] = {}
        self._used = 0  # numbers

    def of(self, part: Part) -> str:
        detail = part.detail
        if part.kind == "number":
            return f"{self._name(detail)}(numbers[{self._take(1)}])"
        if part.kind == "array":
            dtype, shape = detail
            first = self._take(math.prod(shape))
            return f"numbers[{first}:{self._used}].view({self._name(np.dtype(dtype).type)}).reshape({shape})"
        if part.kind == "tuple":
            return self._tuple([each for _, each in part.parts])
        if part.kind == "object":
            constructor, fields = constructor_of(part)
            return f"{self._name(constructor)}({self._tuple([each for name, each in part.parts if name in fields])})"
        return self._name(_frozen(part))

    def _tuple(self, parts: list[Part]) -> str:
        return "(" + "".join(f"{self.of(each)}, " for each in parts) + ")"

    def _take(self, count: int) -> int:
        self._used += count
        return self._used - count

    def _name(self, value: Any) -> str:
        name = f"value{len(self.names)}"
        self.names[name] = value
        return name


def _frozen(part: Part) -> Any:
    """What stands for a described global in compiled code."""
    detail = part.detail
    if part.kind == "constant":
        return guarded(detail[1])
    if part.kind == "table":
        dtype, shape, content = detail
        return np.frombuffer(content, dtype).reshape(shape)
    if part.kind == "tuple":
        return tuple(_frozen(each) for _, each in part.parts)
    if part.kind == "function":
        return numba.njit(**USERS_OPTIONS)(_function(part))
    if part.kind == "namespace":
        namespace = ModuleType(f"namespace{id(part)}")
        vars(namespace).update({name: _frozen(each) for name, each in part.parts})
        return namespace
    return _UNUSABLE


def _function(part: Part) -> FunctionType:
    """A copy of the user's function, whose globals and closure are frozen."""
    code, defaults = part.detail
    values = {name: _frozen(each) for name, each in part.parts}
    closure = tuple(CellType(values[name]) for name in code.co_freevars)
    names = {"__name__": __name__, "pow": guarded(pow), **values}
    return FunctionType(code, names, None, tuple(map(_frozen, defaults)) or None, closure)
