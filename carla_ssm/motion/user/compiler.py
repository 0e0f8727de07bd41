"""Compiling a model's `inputs`, `derivative` and `pose` into one callback for the solvers."""

import linecache
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import carray, types
from numba.extending import intrinsic, overload

from carla_ssm.errors import is_interrupt
from carla_ssm.motion.models.equations import DERIVATIVE, INPUTS
from carla_ssm.motion.models.model import Model, Vector
from carla_ssm.motion.user.building import helper, reader_of
from carla_ssm.motion.user.layout import Part
from carla_ssm.motion.user.situation import context_at, pointer, situation_at
from carla_ssm.motion.user.structs import OPTIONS
from carla_ssm.paths import PACKAGE

METHODS = ("inputs", "derivative", "pose")
MOST_VARIANTS = 8  # of one model's code. One whose globals change on every tick is faster in Python than recompiled


class Compiled(NamedTuple):
    callback: Any = None  # a numba cfunc, or None if the model must run in Python
    reason: str = ""  # why it must


_compiled: dict[Part, Compiled] = {}
_variants: Counter[object] = Counter()


def compile_model(model: Model, description: Part) -> Compiled:
    if found := _compiled.get(description):
        return found
    code = tuple(getattr(getattr(model, name), "__code__", None) for name in METHODS)
    if _variants[code] >= MOST_VARIANTS:
        return Compiled(reason="its globals, or the types or lengths of its attributes, keep changing")
    _variants[code] += 1
    try:
        with _refusing_unset_variables():
            _compiled[description] = Compiled(_callback(description))
    except Exception as error:  # numba has many kinds.
        if is_interrupt(error):
            raise
        _compiled[description] = Compiled(reason=_cause(error))
    return _compiled[description]


@contextmanager
def _refusing_unset_variables() -> Iterator[None]:
    """Python raises on reading a variable that a branch left unset, and numba would make up a value."""
    setting = numba.config.ALWAYS_WARN_UNINIT_VAR
    numba.config.ALWAYS_WARN_UNINIT_VAR = True
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", r"(?s)(?!.*[/\\]numba[/\\]).*uninitialized variable")  # Not numba's own.
            yield
    finally:
        numba.config.ALWAYS_WARN_UNINIT_VAR = setting


def reject(description: Part, reason: str) -> Compiled:
    """Run this model in Python from now on."""
    _compiled[description] = Compiled(reason=reason)
    return _compiled[description]


def _cause(error: Exception) -> str:
    """The first place in the user's code that numba names, out of a page or two."""
    for file, line in re.findall(r'File "([^"]+)", line (\d+):', str(error)):
        source = linecache.getline(file, int(line)).strip()
        if source and PACKAGE not in Path(file).resolve().parents:
            return f"numba cannot compile `{source}` ({Path(file).name}, line {line})"
    return "numba cannot compile it"


def _callback(description: Part) -> Any:
    read_model = reader_of(description)

    @helper
    def answer(what: int, address: int, context_address: int) -> None:
        context = context_at(context_address)
        first = 1 + context.size + context.width
        values = carray(pointer(address), 2 * first + 3, np.float64)
        state = _read_only(values[1 : 1 + context.size])
        inputs = _read_only(values[1 + context.size : first])
        model = read_model(carray(pointer(context.numbers), context.number_count, np.float64))
        situation = situation_at(context_address)
        if what == INPUTS:
            _store(_floats(model.inputs(values[0], state, situation)), values[first : first + context.width])
        elif what == DERIVATIVE:
            _store(_floats(model.derivative(state, inputs, situation)), values[first : first + context.size])
        else:
            _store(_floats(model.pose(state, situation)), values[first : first + 3])

    def callback(what: int, address: int, context: int) -> None:
        try:  # noqa: SIM105
            answer(what, address, context)
        except Exception:  # The answer stays nan, and the model is then run in Python, which says what is wrong.
            pass

    return numba.cfunc("void(int64, int64, int64)")(callback)


@helper
def _store(given: Any, answer: Vector) -> None:
    if len(given) == len(answer):
        for index in range(len(given)):
            answer[index] = given[index]


def _floats(values: Any) -> Any:
    """In compiled code, what a method returned as something that can be indexed: a tuple may mix its types."""


@overload(_floats, jit_options=OPTIONS, strict=False)  # type: ignore[untyped-decorator]
def _choose_floats(values: Any) -> Any:
    if not isinstance(values, types.BaseTuple):
        return lambda values: values
    if len(values) == 0:
        return lambda values: np.empty(0)  # noqa: ARG005
    return lambda values: _float_tuple(values)


@intrinsic  # type: ignore[untyped-decorator]
def _read_only(_: Any, values: Any) -> Any:
    """So a method that writes to its arguments does not compile. In Python, a later call may see what it wrote."""

    def generate(_target: Any, _builder: Any, _signature: Any, arguments: Any) -> Any:
        return arguments[0]

    return values.copy(readonly=True)(values), generate


@intrinsic  # type: ignore[untyped-decorator]
def _float_tuple(_: Any, values: Any) -> Any:
    kind = types.UniTuple(types.float64, len(values))

    def generate(target: Any, builder: Any, _: Any, arguments: Any) -> Any:
        items = [builder.extract_value(arguments[0], index) for index in range(len(values))]
        floats = [target.cast(builder, item, each, types.float64) for item, each in zip(items, values, strict=True)]
        return target.make_tuple(builder, kind, floats)

    return kind(values), generate
