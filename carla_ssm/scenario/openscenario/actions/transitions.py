"""The shapes in which a speed or an offset goes from one value to another."""

import math
from collections.abc import Callable
from typing import NamedTuple

from carla_ssm.scenario.openscenario.xml.element import Element


class Curve(NamedTuple):
    """From 0 to 1, over a share of its span from 0 to 1."""

    formula: Callable[[float], float]
    derivative: Callable[[float], float]
    steepest: float
    sharpest: float  # the largest second derivative. A straight line's is infinite, so it takes the cubic's

    def value(self, share: float) -> float:
        return self.formula(min(share, 1.0))

    def slope(self, share: float) -> float:
        return self.derivative(share) if share < 1 else 0.0


CURVES = {
    "step": Curve(lambda _share: 1.0, lambda _share: 0.0, 0.0, 0.0),
    "linear": Curve(lambda share: share, lambda _share: 1.0, 1.0, 6.0),
    "cubic": Curve(lambda share: share**2 * (3 - 2 * share), lambda share: 6 * share * (1 - share), 1.5, 6.0),
    "sinusoidal": Curve(
        lambda share: (1 - math.cos(math.pi * share)) / 2,
        lambda share: math.pi * math.sin(math.pi * share) / 2,
        math.pi / 2,
        math.pi**2 / 2,
    ),
}
STEP = CURVES["step"]


class Transition(NamedTuple):
    curve: Curve
    dimension: str  # time, distance, or rate: that of the change at its steepest
    value: float

    def span(self, change: float) -> float:
        """How long it takes [s], or how far for the dimension `distance` [m]."""
        if self.curve is STEP or abs(change) < 1e-6:
            return 0.0
        if self.dimension == "rate":
            return time_at_rate(self.curve, change, self.value)
        return self.value


def time_at_rate(curve: Curve, change: float, rate: float) -> float:
    return curve.steepest * abs(change) / rate if rate > 0 else math.inf


def read_transition(element: Element) -> Transition:
    """A rate takes its sign from the change."""
    element.ignore("followingMode")
    curve = CURVES[element.choice("dynamicsShape", CURVES)]
    if curve is STEP:
        dimension = element.choice("dynamicsDimension", ("time", "distance", "rate"), "time")
        return Transition(curve, dimension, abs(element.number("value", 0.0)))
    dimension = element.choice("dynamicsDimension", ("time", "distance", "rate"))
    return Transition(curve, dimension, abs(element.number("value")))
