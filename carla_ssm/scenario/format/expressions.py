"""Arithmetic on a scenario's parameters, written `$speed` or `$(4 * speed + 10)`.

The text is parsed and walked here, in floating point. Nothing is ever passed to `eval`, and no object can be reached.
"""

import ast
import math
import operator
import random
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

MAX_LENGTH = 500  # characters

Functions = Mapping[str, Callable[..., float]]

FUNCTIONS: Functions = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sqrt", "hypot")},
    **{name: getattr(math, name) for name in ("floor", "ceil", "pow")},
    "sign": lambda value: (value > 0) - (value < 0),
    **{function.__name__: function for function in (abs, min, max, round)},
}
_OPERATORS: dict[type[ast.AST], Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.Mod: math.fmod,
    ast.Not: operator.not_,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: math.isclose,
}


def is_expression(value: Any) -> bool:
    return isinstance(value, str) and value.startswith("$")


def evaluate(expression: str, values: Mapping[str, Any], functions: Functions = FUNCTIONS) -> Any:
    """A lone name gives the parameter as it is; anything else gives a number, or raises ValueError."""
    text = expression[1:].strip()
    text = text[1:-1].strip() if text.startswith("{") and text.endswith("}") else text
    if text in values:
        return values[text]
    if len(text) > MAX_LENGTH:
        raise ValueError(f"an expression may have at most {MAX_LENGTH} characters: split it into parameters")
    try:
        return calculate(text, {"pi": math.pi, **values}, functions)
    except (SyntaxError, RecursionError, MemoryError):
        is_cut = text.count("(") > text.count(")")
        advice = "Inside { } or [ ], quote one that has a comma" if is_cut else "It is in SI: put units in `parameters`"
        raise ValueError(f"{expression!r} is not arithmetic. {advice}") from None
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"cannot work out {expression!r}: {error}") from None


def with_draw(seed: Any, values: Mapping[str, Any]) -> Functions:
    """The functions that a parameter may use. What `draw` gives follows from the seed and the parameters above it."""
    generator: random.Random | None = None

    def draw(low: float, high: float, step: float = 0.0) -> float:
        nonlocal generator
        if high < low or step < 0:
            raise ValueError("draw takes the least value, the greatest and, if you like, a step")
        # Text seeds it alike on every machine. Nine digits make 50 km/h the same however it was written.
        words = (f"{each:.9g}" if isinstance(each, int | float) else str(each) for each in (seed, *values.values()))
        generator = generator or random.Random(" ".join(words))
        if not step:
            return low + generator.random() * (high - low)
        choices = math.floor((high - low) / step + 1e-9) + 1
        return round(low + math.floor(generator.random() * choices) * step, 9)

    return {**FUNCTIONS, "draw": draw}


def calculate(text: str, values: Mapping[str, Any], functions: Functions = FUNCTIONS) -> float:
    """Arithmetic in Python's syntax. True is 1 and false is 0."""

    def number(node: ast.expr) -> float:
        match node:
            case ast.Constant(int(value) | float(value)):
                return float(value)
            case ast.Name(name):
                return _parameter(name, values)
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return float(_OPERATORS[type(sign)](number(operand)))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if type(sign) in _OPERATORS:
                return float(_OPERATORS[type(sign)](number(left), number(right)))
            case ast.BoolOp(sign, operands):
                combine = all if isinstance(sign, ast.And) else any
                return float(combine(map(number, operands)))
            case ast.IfExp(condition, chosen, otherwise):
                return number(chosen if number(condition) else otherwise)
            case ast.Call(ast.Name(name), arguments, []) if name in functions:
                return float(functions[name](*map(number, arguments)))
        allowed = f"+ - * / % **, comparisons, and, or, not, if-else and {', '.join(functions)}"
        raise ValueError(f"only numbers, parameters, {allowed} may be used")

    return number(_parse(text))


@lru_cache(maxsize=4096)
def _parse(text: str) -> ast.expr:
    """The cases of a suite share their expressions."""
    return ast.parse(text, mode="eval").body


def _parameter(name: str, values: Mapping[str, Any]) -> float:
    if name not in values:
        known = ", ".join(each for each in values if each != "pi")
        hint = f"there are {known}" if known else "add it under `parameters`"
        raise ValueError(f"there is no parameter {name} so far; {hint}")
    if not isinstance(values[name], int | float):
        raise ValueError(f"{name} is {values[name]!r}, not a number")
    return float(values[name])
