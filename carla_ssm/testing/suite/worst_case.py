"""Ranking cases by their margins, and seeking the worst with SciPy's differential evolution."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from carla_ssm.testing.verdict import Check, Verdict

Points = NDArray[np.float64]  # (points, parameters), each from 0 to 1
LARGEST_MARGIN = 1e6  # stands for an infinite one
SMALLEST_POPULATION = 8
OVERSHOOT = 0.1  # of a range. A step beyond its end is taken as the end, which is where the worst case often lies
CONVERGED = 0.02  # spread of a population's scores, at which the search starts afresh elsewhere


class Ranking:
    """Scores a verdict by its least margin. The lower, the worse; a failure is below zero.

    Checks have different units, so each margin is divided by its spread over the verdicts given here. One that
    does not vary counts only where it fails: otherwise a small, steady margin would hide every other.
    """

    def __init__(self, verdicts: Sequence[Verdict]) -> None:
        margins = defaultdict(list)
        for verdict in verdicts:
            for check in verdict.checks:
                if not verdict.error and math.isfinite(_margin(check, verdict)):
                    margins[check.name].append(_margin(check, verdict))
        spreads = {name: float(np.std(values)) for name, values in margins.items()}
        self._spreads = {name: spread for name, spread in spreads.items() if spread > 1e-6}

    def score(self, verdict: Verdict) -> float:
        """An invalid case says nothing about the controller, and one that ends in an error is as bad as can be."""
        if verdict.invalid:
            return LARGEST_MARGIN
        counted = [check for check in verdict.checks if check.name in self._spreads or not check.passed]
        scores = [_margin(check, verdict) / self._spreads.get(check.name, 1.0) for check in counted]
        if verdict.error or any(map(math.isnan, scores)):
            return -LARGEST_MARGIN
        score = float(np.clip(min(scores, default=LARGEST_MARGIN), -LARGEST_MARGIN, LARGEST_MARGIN))
        return max(score, 0.0) if verdict.passed else min(score, -1e-9)


def _margin(check: Check, verdict: Verdict) -> float:
    """All misses have the same impact speed, so the gap tells the near ones from the others."""
    if check.name == "max_impact_speed" and verdict.measures:
        return check.margin + verdict.measures.gap
    return check.margin


class OutOfRuns(Exception):
    """Raised by the function that runs cases, to end the search."""


class _CarriedError(Exception):
    """Carries a case's error through SciPy, which takes any ValueError, such as an InputError, for a misuse of it."""


def spread_points(dimensions: int, seed: int) -> Callable[[int], Points]:
    """A function that draws the next points of a scrambled Sobol sequence."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, seed=seed)

    def draw(count: int) -> Points:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # A power of two is spread best, but any count is spread well.
            return np.asarray(sequence.random(count))

    return draw


def seek_worst(run: Callable[[Points], Sequence[Verdict]], dimensions: int, seed: int) -> None:
    """Call `run` with each generation until it raises `OutOfRuns`. The same seed and verdicts give the same path."""
    draw = spread_points(dimensions, seed)
    rng = np.random.default_rng(seed)
    try:
        with suppress(OutOfRuns):
            while True:
                _evolve(run, draw(max(2 * dimensions, SMALLEST_POPULATION)), rng)
    except _CarriedError as carried:
        raise carried.args[0] from None


def _evolve(run: Callable[[Points], Sequence[Verdict]], population: Points, rng: np.random.Generator) -> None:
    from scipy.optimize import differential_evolution

    ranking: Ranking | None = None

    def scores(columns: Points) -> list[float]:
        nonlocal ranking
        try:
            verdicts = run(np.clip(columns.T, 0.0, 1.0))
        except (TypeError, ValueError) as error:
            raise _CarriedError(error) from None
        ranking = ranking or Ranking(verdicts)
        return [ranking.score(verdict) for verdict in verdicts]

    differential_evolution(
        scores,
        [(-OVERSHOOT, 1 + OVERSHOOT)] * population.shape[1],
        init=population,
        mutation=(0.4, 0.9),
        recombination=0.8,
        maxiter=25,
        tol=0,
        atol=CONVERGED,
        polish=False,
        updating="deferred",
        vectorized=True,
        seed=rng,
    )
