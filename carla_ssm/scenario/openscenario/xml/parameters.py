"""Parameters and variables, their types, and the `$name` and `${...}` that use them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from carla_ssm.scenario.format.expressions import FUNCTIONS, calculate
from carla_ssm.scenario.format.section import suggestion

MAX_LENGTH = 2000  # characters of an expression, or of the text that one makes
WHOLE_TYPES = ("int", "integer", "unsignedInt", "unsignedShort")
TYPES = ("double", "boolean", "string", "dateTime", *WHOLE_TYPES)

Value = float | bool | str

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_REFERENCE = re.compile(r"\$([A-Za-z_]\w*)")
_FUNCTIONS = {**FUNCTIONS, "round": lambda value: math.copysign(math.floor(abs(value) + 0.5), value)}
_CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0}


@dataclass
class Parameter:
    """Or a variable. An action may change its value, for conditions to see."""

    type: str
    value: Value


Scope = Mapping[str, Parameter]


def resolve(text: str, scope: Scope, *, as_words: bool = False) -> Value:
    """What an attribute stands for. It raises ValueError, as all of this module does."""
    bare = text.strip()
    if not bare.startswith("$"):
        return text
    if not (bare.startswith("${") and bare.endswith("}")):
        return look_up(bare[1:], scope).value
    if len(bare) > MAX_LENGTH:
        raise ValueError(f"an expression may have at most {MAX_LENGTH} characters: split it into parameters")
    try:
        return _work_out(bare[2:-1], scope)
    except ValueError:
        if as_words:
            return _joined(bare[2:-1], scope)
        raise


def look_up(name: str, scope: Scope) -> Parameter:
    if name not in scope:
        raise ValueError(f"{name[:60]} is not declared; {suggestion(name, scope) if scope else 'nothing is, here'}")
    return scope[name]


def typed(value: Value, kind: str) -> Value:
    if kind == "boolean":
        return as_flag(value)
    if kind in WHOLE_TYPES:
        return float(as_whole(value))
    return as_number(value) if kind == "double" else as_text(value)


def as_number(value: Value) -> float:
    if isinstance(value, str) and not _NUMBER.fullmatch(value.strip()):
        raise ValueError(f"must be a number, not {value[:60]!r}")
    if not math.isfinite(float(value)):
        raise ValueError("must be a finite number")
    return float(value)


def as_whole(value: Value) -> int:
    number = as_number(value)
    if abs(number - round(number)) > 1e-9 or abs(number) > 2**53:
        raise ValueError(f"must be a whole number, not {number:g}")
    return round(number)


def as_flag(value: Value) -> bool:
    word = as_text(value).strip().lower()
    if word not in ("true", "false", "1", "0"):
        raise ValueError(f"must be true or false, not {word[:60]!r}")
    return word in ("true", "1")


def as_text(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else repr(value).removesuffix(".0")


def _work_out(expression: str, scope: Scope) -> float:
    python, names = _as_python(expression)
    values: dict[str, Value] = {f"_{index}": _operand(name, scope) for index, name in enumerate(names)}
    try:
        return as_number(calculate(python, _CONSTANTS | values, _FUNCTIONS))
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"{expression[:100]!r} is not arithmetic") from None
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"cannot work out {expression[:100]!r}: {error}") from None


def _operand(name: str, scope: Scope) -> float:
    value = look_up(name, scope).value
    if isinstance(value, str) and not _NUMBER.fullmatch(value.strip()):
        raise ValueError(f"{name} is {value[:60]!r}, not a number")
    return float(value)


@lru_cache(maxsize=4096)
def _as_python(expression: str) -> tuple[str, list[str]]:
    """With _0, _1 and so on for the parameters, whose names may be Python's keywords; and those names."""
    names = list(dict.fromkeys(_REFERENCE.findall(expression)))
    bare = re.findall(r"(?<![\w$.])[A-Za-z_]\w*", expression)
    if unknown := [word for word in bare if word not in (*_FUNCTIONS, *_CONSTANTS, "and", "or", "not")]:
        raise ValueError(f"{unknown[0][:60]} is not a function or a constant; a parameter is written with a $")
    python = _REFERENCE.sub(lambda reference: f" _{names.index(reference[1])}", expression)
    return " ".join(re.sub(r"(?<![\w.])0+(?=\d)", "", python).split()), names


def _joined(expression: str, scope: Scope) -> str:
    """esmini joins words with +, as in `${car_ + $colour}`."""
    parts = [part.strip() for part in expression.split("+")]
    text = "".join(as_text(look_up(part[1:], scope).value) if part.startswith("$") else part for part in parts)
    if len(text) > MAX_LENGTH:
        raise ValueError(f"it makes a text of more than {MAX_LENGTH} characters, which is the limit")
    return text
