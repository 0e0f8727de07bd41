"""A parameter's range, and the law by which values are drawn from it."""

import math
from collections.abc import Iterable, Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.scenario.format.template import in_unit

DIGITS = 4  # to which a range is resolved, so that a case's name stays readable
LAWS = ("normal", "lognormal")
TAIL = 0.001  # of a law, cut off on each side unless it is given ends


def parse_ranges(assignments: Iterable[str], option: str) -> dict[str, list[str]]:
    """KEY=LOW:HIGH[:STEP] or KEY=LAW:MEAN:SD[:LOW:HIGH], from the command line."""
    ranges = {}
    for assignment in assignments:
        key, _, span = (part.strip() for part in assignment.partition("="))
        parts = span.split(":")
        if not key or not (len(parts) in (2, 3) or _law_named(parts)):
            laws = ", or KEY=normal:MEAN:SD or KEY=lognormal:MEAN:SD" if option == "--vary" else ""
            raise InputError(f"{option} takes KEY=LOW:HIGH or KEY=LOW:HIGH:STEP{laws}, not {assignment!r}")
        if key in ranges:
            raise InputError(f"{option} gives {key} twice; keep one")
        ranges[key] = parts
    return ranges


class Law(NamedTuple):
    """The mean and the standard deviation are of the value itself, for a log-normal law too."""

    name: str
    mean: float
    deviation: float

    def share_below(self, value: float) -> float:
        if self.name == "normal":
            return self._normal.cdf(value)
        return self._normal.cdf(math.log(value)) if value > 0 else 0.0

    def quantile(self, share: float) -> float:
        drawn = self._normal.inv_cdf(min(max(share, 1e-12), 1 - 1e-12))
        return drawn if self.name == "normal" else math.exp(drawn)

    @property
    def _normal(self) -> NormalDist:
        """Of the value, or of its logarithm."""
        if self.name == "normal":
            return NormalDist(self.mean, self.deviation)
        variance = math.log1p((self.deviation / self.mean) ** 2)
        return NormalDist(math.log(self.mean) - variance / 2, math.sqrt(variance))

    def __str__(self) -> str:
        return f"{self.name} with a mean of {self.mean:g} and a standard deviation of {self.deviation:g}"


class ParameterRange(NamedTuple):
    """In the parameter's own unit."""

    low: float
    high: float
    step: float | None
    law: Law | None = None  # None draws evenly

    @classmethod
    def of(cls, key: str, span: Any, unit: str) -> "ParameterRange":
        """From its ends, and perhaps a step."""
        numbers = _numbers(key, span, unit)
        if len(numbers) in (2, 3) and numbers[0] < numbers[1] and min(numbers[2:], default=1) > 0:
            return cls(numbers[0], numbers[1], numbers[2] if len(numbers) == 3 else None)
        raise InputError(
            f"the range of {key} needs {_in_words(unit)}, the low end below the high and any step positive: {span}"
        )

    @classmethod
    def to_draw_from(cls, key: str, span: Any, unit: str) -> "ParameterRange":
        """Likewise, or from a law's name, mean and standard deviation, and perhaps ends."""
        name = _law_named(span)
        if not name:
            return cls.of(key, span, unit)
        numbers = _numbers(key, span[1:], unit)
        if len(numbers) not in (2, 4) or not _fit_a_law(name, *numbers[:2]):
            mean = "a positive mean" if name == "lognormal" else "a mean"
            raise InputError(
                f"the {name} law of {key} needs {mean}, a positive standard deviation and perhaps a low and a high end,"
                f" as {_in_words(unit)}: {span}"
            )
        law = Law(name, *numbers[:2])
        low, high = numbers[2:] or (law.quantile(TAIL), law.quantile(1 - TAIL))
        if law.share_below(high) - law.share_below(low) < TAIL:
            raise InputError(f"next to nothing of the {name} law of {key} lies from {low:g} up to {high:g}")
        return cls(low, high, None, law)

    def value(self, share: float) -> float:
        """With no law, each step is as likely as any other."""
        width = self.high - self.low
        step = self.step or 10.0 ** (math.ceil(math.log10(width)) - DIGITS)
        if self.law:
            below, above = map(self.law.share_below, (self.low, self.high))
            steps = round(self.law.quantile(below + share * (above - below)) / step)
            value = step * min(max(steps, math.ceil(self.low / step)), math.floor(self.high / step))
        else:
            last = math.floor(width / step + 1e-9)
            value = self.low + min(math.floor(share * (last + 1)), last) * step
        value = round(value, 12)
        return int(value) if float(value).is_integer() else value


def _law_named(span: Any) -> str:
    """Empty if it does not begin with a law's name."""
    name = str(span[0]).strip().lower().replace("-", "") if isinstance(span, Sequence) and span else ""
    return name if name in LAWS else ""


def _fit_a_law(name: str, mean: float, deviation: float) -> bool:
    """The two must be near enough in size for floating point."""
    return 1e-9 * abs(mean) < deviation < (1e9 * mean if name == "lognormal" else 1e100)


def _numbers(key: str, span: Any, unit: str) -> list[float]:
    """Empty unless all are finite numbers."""
    if isinstance(span, str) or not isinstance(span, Sequence):
        return []
    try:
        numbers = [in_unit(each, unit) for each in span if each is not None]
    except ValueError as error:
        raise InputError(f"the range of {key}: {error}") from None
    return numbers if all(isinstance(each, int | float) and math.isfinite(each) for each in numbers) else []


def _in_words(unit: str) -> str:
    return f"numbers in {unit}" if unit else "plain numbers"
