"""Objects for compiled code: read-only, with any fields and methods, and never on the heap."""

import inspect
import operator
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any

from numba import types
from numba.extending import (
    intrinsic,
    make_attribute_wrapper,
    models,
    overload,
    overload_method,
    register_model,
)

from carla_ssm.motion.user.arithmetic import GuardingCompiler

# As close to Python as numba comes: a division by zero or an index out of range raises.
OPTIONS = {"boundscheck": True, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
USERS_OPTIONS = {**OPTIONS, "pipeline_class": GuardingCompiler}  # for the user's own functions

_numbers = count()


def struct(fields: Sequence[str], methods: Mapping[str, Callable[..., Any]]) -> Any:
    """Define a type, and return its constructor. That is for compiled code, and takes a tuple of the fields' values."""
    number = next(_numbers)

    class Struct(types.Type):  # type: ignore[misc]
        def __init__(self, members: Sequence[Any]) -> None:
            self.members = [(f"field{index}", member) for index, member in enumerate(members)]
            super().__init__(f"Struct{number}({', '.join(map(str, members))})")

        @property
        def mangling_args(self) -> tuple[str, tuple[int]]:
            return "Struct", (self._code,)

    register_model(Struct)(lambda manager, kind: models.StructModel(manager, kind, kind.members))
    for index, name in enumerate(fields):
        make_attribute_wrapper(Struct, f"field{index}", name)
    for name, method in {"__bool__": lambda _: True, **methods}.items():
        _add_method(Struct, name, method)

    def construct(_: Any, values: Any) -> Any:
        kind = Struct([types.unliteral(each) for each in values])

        def generate(target: Any, builder: Any, _: Any, arguments: Any) -> Any:
            made = target.make_helper(builder, kind)
            for index, (name, member) in enumerate(kind.members):
                setattr(
                    made, name, target.cast(builder, builder.extract_value(arguments[0], index), values[index], member)
                )
            target.nrt.incref(builder, kind, made._getvalue())
            return made._getvalue()

        return kind(values), generate

    return intrinsic(construct)


def _add_method(kind: type, name: str, method: Callable[..., Any]) -> None:
    def choose(*arguments: Any, **_: Any) -> Any:
        return method if arguments and isinstance(arguments[0], kind) else None

    choose.__signature__ = inspect.signature(method)  # type: ignore[attr-defined]
    operators = {"__bool__": bool, "__getitem__": operator.getitem}
    if name in operators:
        overload(operators[name], jit_options=USERS_OPTIONS, strict=False)(choose)
    else:
        overload_method(kind, name, jit_options=USERS_OPTIONS, strict=False)(choose)
