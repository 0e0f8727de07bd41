"""How a suite's cases compare with those of an earlier result."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator

from carla_ssm.testing.measuring.measures import Measures
from carla_ssm.testing.suite.results import CaseResult, SuiteResult
from carla_ssm.testing.verdict import Check

HARDER_IMPACT = 1 / 3.6  # m/s more than before
LEAST_SHARE_LOST = 0.1  # of a margin, for it to have shrunk
LEAST_LOSS = 0.05  # likewise, in the check's SI unit


def regressions(cases: list[CaseResult], baseline: SuiteResult) -> list[str]:
    """A case is worse if it fails in a new way or, even while it passes, hits harder. A new one must pass."""
    worsenings = ((case, _worsening(case, earlier)) for case, earlier in _paired(cases, baseline))
    return [f"{case.name}: {how}" for case, how in worsenings if how]


def shrunk_margins(cases: list[CaseResult], baseline: SuiteResult) -> list[str]:
    """Of the checks that still pass, with the greatest share lost first."""
    found = []
    for case, earlier in _paired(cases, baseline):
        before = {check.name: check for check in earlier.checks} if earlier is not None else {}
        for check in case.checks:
            if check.name in before and (share := _share_lost(check, before[check.name])) > LEAST_SHARE_LOST:
                found.append((share, f"{case.name}: {check.text}; before, {before[check.name].text}"))
    return [line for _, line in sorted(found, key=lambda each: -each[0])]


def _share_lost(check: Check, earlier: Check) -> float:
    loss = earlier.margin - check.margin
    if not (check.passed and earlier.margin > 0 and loss > LEAST_LOSS):
        return 0.0
    return 1 - check.margin / earlier.margin


def _paired(cases: list[CaseResult], baseline: SuiteResult) -> Iterator[tuple[CaseResult, CaseResult | None]]:
    before = defaultdict(list)
    for case in baseline.cases:
        before[_point_key(case)].append(case)
    for case in cases:
        yield case, _counterpart(case, before[_point_key(case)])


def _point_key(case: CaseResult) -> str:
    """As text, since earlier releases gave an OpenSCENARIO parameter its type by the look of its value."""
    values = {name: json.dumps(value).strip('"') for name, value in case.parameters.items()}
    return json.dumps(values, sort_keys=True)


def _counterpart(case: CaseResult, candidates: list[CaseResult]) -> CaseResult | None:
    """The same file is `ccrs` by its path and `ncap/ccrs` in its suite, so one name may be the end of the other."""
    own = f"/{case.scenario}"
    alike = [each for each in candidates if own.endswith(f"/{each.scenario}") or f"/{each.scenario}".endswith(own)]
    return max(alike, key=lambda each: each.scenario == case.scenario, default=None)


def _worsening(case: CaseResult, earlier: CaseResult | None) -> str:
    if case.passed:  # A baseline's run that broke off says nothing of the impact.
        return "" if earlier is None or earlier.error else _harder_impact(case.measures, earlier.measures)
    if earlier is None or earlier.passed:
        return f"{case.reason}; it {'is new' if earlier is None else 'passed before'}"
    if case.status != earlier.status or _gist(case.error) != _gist(earlier.error):
        return f"{case.reason}; before, {earlier.reason}"
    met = {check.name for check in earlier.checks if check.passed}  # Of one that it lacks, the baseline cannot tell.
    fresh = [
        check.text for check in case.checks if not check.passed and (check.name in met or _is_blame(check, earlier))
    ]
    return "; ".join(filter(None, [*fresh, _harder_impact(case.measures, earlier.measures)]))


def _is_blame(check: Check, earlier: CaseResult) -> bool:
    """A collision between others has a check only where the controller caused one."""
    return check.name == "other_collisions" and all(each.name != check.name for each in earlier.checks)


def _harder_impact(now: Measures | None, then: Measures | None) -> str:
    if now is None or then is None or not now.collision:
        return ""
    if math.isnan(now.impact_speed):
        return "" if math.isnan(then.impact_speed) else "impact at an unknown speed"
    if not then.collision:
        return f"impact at {now.impact_speed * 3.6:.1f} km/h, up from none"
    if now.impact_speed > then.impact_speed + HARDER_IMPACT:
        return f"impact at {now.impact_speed * 3.6:.1f} km/h, up from {then.impact_speed * 3.6:.1f}"
    return ""


def _gist(error: str) -> str:
    """Without its numbers and paths, which differ between two runs that fail alike."""
    return re.sub(r"\S*[\d/\\]\S*", "", error)
