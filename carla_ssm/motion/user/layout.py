"""What a model's methods depend on, as a description from which they can be compiled.

Two models with equal descriptions share their machine code. The numbers in a model's attributes are left out of the
description and read at run time, so changing one costs no compilation. Anything else that changes, such as a global,
gives another description. What cannot be described is MISSING, and a method that uses it fails to compile.
"""

import cmath
import math
import struct
from collections.abc import Hashable, Iterable
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, Literal, NamedTuple

import numpy as np
from numba.extending import is_jitted

LONGEST_SEQUENCE = 1000  # numba's limit for a tuple
DEEPEST = 8  # levels of objects in objects, or of functions that call functions
LIBRARIES = ("builtins", "math", "cmath", "numpy")


class Part(NamedTuple):
    """`detail` is what the kind needs to be built again; `parts` are named, unless they are a tuple's."""

    kind: Literal[
        "missing", "constant", "number", "array", "table", "tuple", "object", "namespace", "function", "method"
    ]
    detail: Any = None
    parts: tuple[tuple[str, "Part"], ...] = ()


MISSING = Part("missing")


class Layout:
    """Describes one object, whose attributes may change. Its class and the globals are taken to stay the same."""

    def __init__(self) -> None:
        self._names: dict[str, None] = {}  # of every attribute that the code seen so far may read
        self._functions: dict[FunctionType, Part] = {}
        self._scalars: list[object] | None = None  # the attributes that were last described, if all are scalars
        self._description = MISSING
        self._numbers = bytearray()

    def describe(self, value: object, names: Iterable[str]) -> tuple[Part, bytes]:
        """The description of these members and all that they use, and the numbers in it, eight bytes each."""
        scalars = _scalars_of(value)
        if scalars is None or scalars != self._scalars:
            self._scalars = scalars
            self._names.update(dict.fromkeys(names))
            self._numbers = bytearray()
            self._description = self._object(value, 0)
        return self._description, bytes(self._numbers)

    def _object(self, value: object, depth: int) -> Part:
        parts = []
        seen = 0
        while seen < len(self._names):  # Describing a method adds the names that it uses.
            names = list(self._names)[seen:]
            seen += len(names)
            for name in names:
                member = _member(value, name)
                if isinstance(member, MethodType) and member.__self__ is value:
                    parts.append((name, Part("method", self._global(member.__func__, depth + 1))))
                elif member is not MISSING:
                    parts.append((name, self._attribute(member, depth + 1)))
        return Part("object", parts=tuple(each for each in parts if each[1] is not MISSING))

    def _attribute(self, value: Any, depth: int) -> Part:
        if isinstance(value, float | np.floating):
            return self._number(float, value)
        if isinstance(value, bool | np.bool_):
            return self._number(bool, value)
        if isinstance(value, int | np.integer):
            return self._number(int, value) if abs(int(value)) < 2**53 else MISSING
        if type(value) is np.ndarray and value.dtype in (np.float64, np.int64) and value.ndim:
            self._numbers += value.tobytes()
            return Part("array", (value.dtype.name, value.shape))
        if _is_sequence(value) and depth < DEEPEST:
            return Part("tuple", parts=tuple(("", self._attribute(each, depth + 1)) for each in _alike(value)))
        if value is None or isinstance(value, str | ModuleType) or callable(value):
            return self._global(value, depth)
        return self._object(value, depth) if _is_record(value) and depth < DEEPEST else MISSING

    def _number(self, kind: type, value: Any) -> Part:
        self._numbers += struct.pack("d", value)
        return Part("number", kind)

    def _global(self, value: Any, depth: int) -> Part:
        """A value that is frozen into the machine code."""
        if isinstance(value, FunctionType) and value in self._functions:
            return self._functions[value]
        if value is None or isinstance(value, str | int | float | complex | np.number) or _is_library(value):
            return Part("constant", (type(value), value))
        if type(value) is np.ndarray and value.dtype.kind in "bif":
            return Part("table", (value.dtype.name, value.shape, value.tobytes()))
        if depth >= DEEPEST:
            return MISSING
        if isinstance(value, FunctionType):
            return self._function(value, depth)
        if _is_sequence(value):
            return Part("tuple", parts=tuple(("", self._global(each, depth + 1)) for each in _alike(value)))
        if not (isinstance(value, ModuleType | type) or _is_record(value)):
            return MISSING
        members = ((name, _member(value, name)) for name in list(self._names))
        parts = [(name, self._global(member, depth + 1)) for name, member in members if member is not MISSING]
        return Part("namespace", parts=tuple(parts))

    def _function(self, function: FunctionType, depth: int) -> Part:
        self._functions[function] = MISSING  # while it is described, in case it calls itself
        code = function.__code__
        names = _names_in(code)
        if "random" in names or function.__kwdefaults__:  # numba's generator is not the one that the user seeded.
            return MISSING
        self._names.update(dict.fromkeys(names))
        used = {name: function.__globals__[name] for name in names if name in function.__globals__}
        used |= dict(zip(code.co_freevars, map(_contents, function.__closure__ or ()), strict=True))
        defaults = tuple(self._global(each, depth + 1) for each in function.__defaults__ or ())
        parts = tuple((name, self._global(value, depth + 1)) for name, value in used.items())
        self._functions[function] = Part("function", (code, defaults), parts)
        return self._functions[function]


def _scalars_of(value: object) -> list[object] | None:
    """None unless comparing these shows every change in the object."""
    if not hasattr(value, "__dict__") or any(vars(each).get("__slots__") for each in type(value).__mro__):
        return None
    if not all(isinstance(each, float | int | str | None) for each in vars(value).values()):
        return None
    return [(name, type(each), each) for name, each in vars(value).items()]


def _names_in(code: CodeType) -> list[str]:
    inner = [name for each in code.co_consts if isinstance(each, CodeType) for name in _names_in(each)]
    return [name for name in (*code.co_names, *inner) if not name.startswith("__")]


def _member(value: object, name: str) -> Any:
    try:
        return getattr(value, name, MISSING)
    except Exception:  # A property may raise, and the code may never read it.
        return MISSING


def _contents(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _is_library(value: Any) -> bool:
    """Whether numba may have its own version of this."""
    if isinstance(value, ModuleType):
        return value in (math, cmath, np)
    if not callable(value) or not isinstance(value, Hashable) or isinstance(value, MethodType):
        return False
    home = str(getattr(value, "__module__", ""))
    return is_jitted(value) or isinstance(value, np.ufunc) or (home.split(".")[0] in LIBRARIES and "random" not in home)


def _is_sequence(value: Any) -> bool:
    return type(value) in (tuple, list) and len(value) <= LONGEST_SEQUENCE


def _is_record(value: Any) -> bool:
    """An object that is no more than its attributes and methods."""
    is_container = hasattr(value, "__len__") or hasattr(value, "__bool__")
    return not callable(value) and (hasattr(value, "_fields") or not is_container)


def _alike(values: Any) -> Any:
    """numba can index a tuple only if its items are of one type, so whole numbers among others become floats."""
    if {type(each) for each in values} == {int, float}:
        return [float(each) for each in values]
    return values
