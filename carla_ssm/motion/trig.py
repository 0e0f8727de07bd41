"""Sine and cosine without branches. The C library's mispredict on mixed headings and keep loops from vectorising."""

import math

import numpy as np

from carla_ssm.jit import inlined

QUARTER_TURN = math.pi / 2
QUARTER_TURN_REST = 6.123233995736766e-17  # what a double leaves out of π/2
_SINE = tuple((-1) ** power / math.factorial(2 * power + 1) for power in range(7, -1, -1))
_COSINE = tuple((-1) ** power / math.factorial(2 * power) for power in range(8, 0, -1))


@inlined
def _polynomial(terms: tuple[float, ...], x: float) -> float:
    """Of eight terms, the highest first. As a loop, LLVM would spend seconds unrolling it in each of its callers."""
    high = ((terms[0] * x + terms[1]) * x + terms[2]) * x + terms[3]
    return (((high * x + terms[4]) * x + terms[5]) * x + terms[6]) * x + terms[7]


@inlined
def cos_sin(angle: float) -> tuple[float, float]:
    """Taylor series over the nearest quarter turn. They agree with the library's to the angle's own rounding."""
    quarters = np.rint(angle * (1 / QUARTER_TURN))
    rest = angle - quarters * QUARTER_TURN - quarters * QUARTER_TURN_REST
    square = rest * rest
    sin = _polynomial(_SINE, square)
    cos = _polynomial(_COSINE, square) * square + 1
    quarters -= 4 * np.rint(quarters * 0.25)  # from −2 to 2
    turn_cos, turn_sin = 1 - abs(quarters), quarters * (2 - abs(quarters))
    return cos * turn_cos - rest * sin * turn_sin, rest * sin * turn_cos + cos * turn_sin
