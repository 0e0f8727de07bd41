"""Two controllers on the same cases, compared pair by pair."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from carla_ssm.adas import Factory
from carla_ssm.testing.measuring.measures import JsonModel
from carla_ssm.testing.setup import Setup
from carla_ssm.testing.verdict import Verdict

OF_SECOND = "against."  # begins the name of a parameter of the second controller
CONFIDENCE = 0.95


def split_setup(setup: Setup, against: str | Factory | None) -> list[Setup]:
    """That of the controller under test, and that of the second if there is one."""
    if against is None:
        return [setup]
    own = {key: value for key, value in setup.parameters.items() if not key.startswith(OF_SECOND)}
    theirs = {key.removeprefix(OF_SECOND): value for key, value in setup.parameters.items() if key not in own}
    return [replace(setup, parameters=own), replace(setup, controller=against, parameters=theirs)]


class Pair(NamedTuple):
    """The verdicts on one case."""

    own: Verdict
    other: Verdict

    @property
    def is_avoidable_crash(self) -> bool:
        """Whether the controller under test crashed where the other kept clear."""
        return _crashed(self.own) and _kept_clear(self.other)

    @property
    def mark(self) -> str:
        """For a cell of a grid. `Comparison.legend` explains it."""
        if self.own.invalid or self.other.invalid:
            return ""
        if self.is_avoidable_crash:
            return "!"
        return "" if self.own.passed == self.other.passed else "+" if self.own.passed else "-"


def _crashed(verdict: Verdict) -> bool:
    return verdict.measures is not None and verdict.measures.collision and not verdict.invalid


def _kept_clear(verdict: Verdict) -> bool:
    """A run that ended in an error did not show that."""
    return verdict.measures is not None and not verdict.measures.collision and not verdict.error


class PairedDifference(JsonModel):
    """The means of the controller under test and of the other, and the first less the second with its 95 % interval."""

    own: float
    other: float
    difference: float
    low: float
    high: float

    def in_words(self, scale: float, unit: str, unit_of_difference: str) -> str:
        means = f"{scale * self.own:.1f} {unit} against {scale * self.other:.1f} {unit}"
        interval = f" (95 % interval: {scale * self.low:+.1f} to {scale * self.high:+.1f})"
        difference = f"{scale * self.difference:+.1f} {unit_of_difference}"
        return f"{means}, a paired difference of {difference}{interval if math.isfinite(self.low) else ''}"


class Comparison(JsonModel):
    """With a second `controller`, over the `cases` that are valid with both."""

    controller: str
    cases: int
    crashes: int  # of the controller under test
    avoidable: int  # of those, the ones that the other avoided
    other_crashes: int
    avoided: int  # of those, the ones that the controller under test avoided
    passed: PairedDifference | None  # the share of the cases; None if there are none
    impact_speed: PairedDifference | None  # m/s, with 0 for no impact, where neither run was cut short by an error

    @property
    def legend(self) -> str:
        return f"Marks: (!) a crash that {self.controller} avoided, (-) only it passed, (+) only it failed."

    def lines(self) -> list[str]:
        lines = [
            f"Crashes in {self.cases} cases: {self.crashes}, and {self.controller} avoided {self.avoidable} of them."
            f" It had {self.other_crashes} itself, and the controller under test avoided {self.avoided} of those."
        ]
        if self.passed:
            lines.append(f"Passed: {self.passed.in_words(100, '%', 'points')}.")
        if self.impact_speed:
            lines.append(f"Mean impact speed, with 0 for none: {self.impact_speed.in_words(3.6, 'km/h', 'km/h')}.")
        return lines


def compare(controller: str, pairs: Sequence[Pair], *, are_chosen: bool = False) -> Comparison:
    """Cases that `are_chosen` for being bad are no sample, so their differences have no interval."""
    pairs = [pair for pair in pairs if not (pair.own.invalid or pair.other.invalid)]
    differences = [_share_passed(pairs), _impact_speed(pairs)]
    if are_chosen:
        differences = [each and each.model_copy(update={"low": math.nan, "high": math.nan}) for each in differences]
    return Comparison(
        controller=controller,
        cases=len(pairs),
        crashes=sum(_crashed(own) for own, _ in pairs),
        avoidable=sum(pair.is_avoidable_crash for pair in pairs),
        other_crashes=sum(_crashed(other) for _, other in pairs),
        avoided=sum(Pair(other, own).is_avoidable_crash for own, other in pairs),
        passed=differences[0],
        impact_speed=differences[1],
    )


def _share_passed(pairs: Sequence[Pair]) -> PairedDifference | None:
    """Agresti and Min's interval: Wald's, with half a pair added to each of the four outcomes."""
    if not pairs:
        return None
    count = len(pairs) + 2
    only_own = sum(own.passed and not other.passed for own, other in pairs) + 0.5
    only_other = sum(other.passed and not own.passed for own, other in pairs) + 0.5
    centre = (only_own - only_other) / count
    error = math.sqrt(((only_own + only_other) / count - centre**2) / count)
    reach = statistics.NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * error
    own, other = (statistics.fmean(verdict.passed for verdict in side) for side in zip(*pairs, strict=True))
    low = max(centre - reach, -1.0)
    return PairedDifference(own=own, other=other, difference=own - other, low=low, high=min(centre + reach, 1.0))


def _impact_speed(pairs: Sequence[Pair]) -> PairedDifference | None:
    """Student's interval."""
    from scipy.stats import t

    known = [speeds for pair in pairs if math.isfinite(sum(speeds := [*map(_known_impact_speed, pair)]))]
    if not known:
        return None
    own, other = map(statistics.fmean, zip(*known, strict=True))
    differences = [first - second for first, second in known]
    error = statistics.stdev(differences) / math.sqrt(len(known)) if len(known) > 1 else math.nan
    reach = float(t.ppf((1 + CONFIDENCE) / 2, len(known) - 1)) * error
    mean = own - other
    return PairedDifference(own=own, other=other, difference=mean, low=mean - reach, high=mean + reach)


def _known_impact_speed(verdict: Verdict) -> float:
    is_known = _crashed(verdict) or _kept_clear(verdict)
    return verdict.measures.impact_speed if verdict.measures and is_known else math.nan
