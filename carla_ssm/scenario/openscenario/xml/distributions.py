"""A <ParameterValueDistribution> as the axes of a grid. Stochastic ones are sampled with the file's seed."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scenario.openscenario.xml.element import Element

MAX_CASES = 100_000

Point = dict[str, str]  # the parameters of one case, as the file writes them

Axis = list[Point]  # A case takes one entry from each axis.


def read_axes(distribution: Element, whole: Callable[[str], bool]) -> list[Axis]:
    """`whole` tells whether a parameter takes whole numbers, to which its samples are rounded."""
    definition = distribution.only()
    if definition.tag == "Stochastic":
        return [_sampled(definition, whole)]
    definition.resolved("Deterministic")
    axes = [_axis(element) for element in definition.children()]
    if not all(axes):
        raise definition.error("this makes 0 cases, as one of its distributions has no values")
    return axes


def _axis(element: Element) -> list[Point]:
    if element.tag == "DeterministicMultiParameterDistribution":
        sets = element.child("ValueSetDistribution").children("ParameterValueSet")
        assignments = [each.children("ParameterAssignment") for each in sets]
        return [{_name(each, "parameterRef"): _written(each) for each in group} for group in assignments]
    name = _name(element.resolved("DeterministicSingleParameterDistribution"), "parameterName")
    values = element.only()
    read = values.pick({"DistributionSet": _listed, "DistributionRange": _stepped})
    return [{name: value} for value in read(values)]


def _name(element: Element, attribute: str) -> str:
    element.ignore(attribute)
    return element.node.attributes.get(attribute, "").removeprefix("$")


def _written(element: Element) -> str:
    """An expression is left for the scenario to work out, since it uses the scenario's parameters."""
    if not element.has("value"):
        raise element.error("it needs the attribute value")
    element.ignore("value")
    return element.node.attributes["value"]


def _listed(values: Element) -> list[str]:
    return [_written(each) for each in values.children("Element")]


def _stepped(values: Element) -> list[str]:
    low, high = _bounds(values.child("Range"))
    step = values.number("stepWidth", least=1e-9)
    count = math.floor((high - low) / step + 1e-9) + 1
    if count > MAX_CASES:
        raise values.error(f"this makes {count:,} cases, and the limit is {MAX_CASES:,}")
    return [f"{low + index * step:.12g}" for index in range(count)]


def _bounds(element: Element | None) -> tuple[float, float]:
    if element is None:
        return -math.inf, math.inf
    low = element.number("lowerLimit")
    return low, element.number("upperLimit", least=low)


def _sampled(definition: Element, whole: Callable[[str], bool]) -> list[Point]:
    count = int(definition.number("numberOfTestRuns", least=1, most=MAX_CASES))
    rng = np.random.default_rng(int(definition.number("randomSeed", 0, least=0, most=2**64)))
    columns = {}
    for element in definition.children("StochasticDistribution"):
        name = _name(element, "parameterName")
        law = element.only()
        if law.tag == "ProbabilityDistributionSet":
            columns[name] = [_written(each) for each in _weighted(law, "Element", rng, count)]
        else:
            numbers = law.pick(_SAMPLERS)(law, rng, count)
            if not np.isfinite(numbers).all():
                raise law.error("its range holds none of the distribution")
            columns[name] = [f"{round(number) if whole(name) else number:.7g}" for number in numbers.tolist()]
    return [{name: column[index] for name, column in columns.items()} for index in range(count)]


def _weighted(law: Element, tag: str, rng: np.random.Generator, count: int) -> list[Element]:
    options = law.children(tag)
    weights = np.array([option.number("weight", least=0) for option in options])
    if not weights.sum() > 0:
        raise law.error(f"it needs an <{tag}> with a weight above 0")
    for option in options:
        option.ignore()  # Those that are drawn are read again.
    return [options[index] for index in rng.choice(len(options), count, p=weights / weights.sum())]


def _histogram(law: Element, rng: np.random.Generator, count: int) -> NDArray[np.float64]:
    drawn = _weighted(law, "Bin", rng, count)
    bounds = {option: _bounds(option.child("Range")) for option in dict.fromkeys(drawn)}
    return np.array([rng.uniform(*bounds[option]) for option in drawn])


def _uniform(law: Element, rng: np.random.Generator, count: int) -> NDArray[np.float64]:
    return rng.uniform(*_bounds(law.child("Range")), count)


def _by_quantiles(law: Element, rng: np.random.Generator, count: int) -> NDArray[np.float64]:
    """Cut to its range by drawing only the quantiles that lie inside."""
    distribution = _scipy_distribution(law)
    low, high = _bounds(law.find("Range"))
    first, last = distribution.cdf([np.nextafter(low, -math.inf), high])
    if not first < last:
        return np.full(count, math.nan)
    return np.asarray(np.clip(distribution.ppf(rng.uniform(first, last, count)), low, high))


def _scipy_distribution(law: Element) -> Any:
    from scipy import stats  # Slow to import.

    if law.tag == "PoissonDistribution":
        return stats.poisson(law.number("expectedValue", least=0))
    variance = max(law.number("variance", least=0), 1e-24)
    if law.tag == "NormalDistribution":
        return stats.norm(law.number("expectedValue"), math.sqrt(variance))
    mean = law.number("expectedValue", least=1e-9)
    spread = math.log1p(variance / mean**2)  # The mean and variance are those of the values, not of their logarithm.
    return stats.lognorm(math.sqrt(spread), scale=mean * math.exp(-spread / 2))


_SAMPLERS = {
    "Histogram": _histogram,
    "UniformDistribution": _uniform,
    "NormalDistribution": _by_quantiles,
    "LogNormalDistribution": _by_quantiles,
    "PoissonDistribution": _by_quantiles,
}
