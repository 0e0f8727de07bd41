"""What groups of runs are compared by: shares of runs, rates of events, and mean times."""

import math
from collections.abc import Callable, Sequence

from carla_ssm.comparison.digest import RunDigest

EXPOSURES = ("kilometres", "hours")
RATES = ("collisions", "possible_collisions", "warnings", "conflicts")  # fields of Counts


def _any(run: RunDigest, count: float) -> list[float]:
    """A run in which nobody was assessed tells nothing."""
    return [float(count > 0)] if run.egos and not math.isnan(count) else []


SHARES: dict[str, Callable[[RunDigest], Sequence[float]]] = {
    "collision_share": lambda run: _any(run, run.counts.collisions),
    "possible_collision_share": lambda run: _any(run, run.counts.collisions + run.counts.possible_collisions),
    "at_fault_share": lambda run: _any(run, run.at_fault),
}
MEANS: dict[str, Callable[[RunDigest], Sequence[float]]] = {
    "reaction_time": lambda run: run.reactions if run.has_hazard else (),
    "hazard_reaction_time": lambda run: run.hazard_reactions,
    "min_t_c": lambda run: [min(run.least_t_c, run.horizon)] if run.has_hazard else (),
}


def values_of(runs: Sequence[RunDigest], measure: str) -> list[float]:
    """Of a share or a mean, with nan for a reaction that did not come."""
    return [value for run in runs for value in (SHARES | MEANS)[measure](run)]


def measures_for(runs: Sequence[RunDigest], is_study: bool) -> list[str]:
    """Those that these runs have. A study's trials are staged, so their events per kilometre mean nothing."""
    has_possible = any(run.counts.possible_collisions for run in runs)
    is_absent = {
        "possible_collision_share": not has_possible,
        "possible_collisions": not has_possible,
        "at_fault_share": any(math.isnan(run.at_fault) for run in runs),
        "reaction_time": not values_of(runs, "reaction_time"),
        "hazard_reaction_time": not values_of(runs, "hazard_reaction_time"),
    }
    measures = [*MEANS, *SHARES] if is_study else [*SHARES, *RATES, *MEANS]
    return [measure for measure in measures if not is_absent.get(measure)]
