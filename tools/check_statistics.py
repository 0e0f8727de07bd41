"""Do the report's intervals and tests hold their level? Seeded, made-up runs go through the report's own comparison.

    python tools/check_statistics.py [--repeats 500]

Each design has two groups that are truly equal. It prints how often a group's interval covers the truth, and how often
the groups are called different, which is also how often the interval of their difference should miss zero.
"""

import argparse
import math
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from carla_ssm.comparison.collection import RunCollection
from carla_ssm.comparison.comparison import GroupComparison
from carla_ssm.comparison.design import Design
from carla_ssm.comparison.digest import RunDigest
from carla_ssm.runlog.totals import Counts

TRUTH = {"reaction_time": 1.0, "collision_share": 0.3, "warnings": 2.0}  # s, of the runs, per km


class Experiment(NamedTuple):
    tag: str  # that the runs of one unit share
    units: int  # in each group
    runs: int  # of each unit in each group
    is_paired: bool
    copies: int = 1  # of each run, as reruns make


EXPERIMENTS = {
    "12 people in both conditions, 4 trials in each": Experiment("participant", 12, 4, True),
    "12 people in each condition, 4 trials each": Experiment("participant", 12, 4, False),
    "20 routes, each driven by both": Experiment("route", 20, 1, True),
    "20 unrelated runs in each, each there three times": Experiment("route", 20, 1, False, copies=3),
}


class Traits(NamedTuple):
    """Of a person or a route. Over all of them, each averages to the truth."""

    reaction_time: float
    collision_share: float
    warnings: float

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Traits":
        return cls(rng.gamma(16, 1 / 16), rng.beta(1.5, 3.5), rng.gamma(4, 2 / 4))


def made_run(name: str, tags: dict[str, str], traits: Traits, rng: np.random.Generator) -> RunDigest:
    """Reaction times are skewed, runs differ in length, and warnings come two at a time."""
    length = rng.uniform(1, 5)  # km
    crashes = int(rng.random() < traits.collision_share)
    warnings = 2 * rng.poisson(traits.warnings * length / 2)
    counts = Counts(length, length / 40, crashes, 0, warnings, crashes + rng.poisson(length))
    least_t_c = 0.0 if crashes else rng.gamma(4, 0.5)
    reactions = [traits.reaction_time * rng.gamma(25, 1 / 25)]
    return RunDigest(name, Path(name), tags, name, counts, least_t_c, crashes * (rng.random() < 0.7), reactions)


def made_comparison(experiment: Experiment, rng: np.random.Generator) -> GroupComparison:
    runs = []
    for number in range(experiment.units):
        shared = Traits.drawn(rng)
        for group in "ab":
            traits = shared if experiment.is_paired else Traits.drawn(rng)
            tags = {"group": group, experiment.tag: f"{number}{'' if experiment.is_paired else group}"}
            for trial in range(experiment.runs):
                runs += [made_run(f"{group}-{number}-{trial}", tags, traits, rng)] * experiment.copies
    paired_by = experiment.tag if experiment.is_paired else None
    return GroupComparison(RunCollection(runs), Design(["group"], paired_by=paired_by))


def measure(experiment: Experiment, repeats: int) -> dict[str, float]:
    """The share of the repeats in which each thing held."""
    rng = np.random.default_rng(0)
    held = defaultdict(list)
    for _ in range(repeats):
        comparison = made_comparison(experiment, rng)
        for each in comparison.differences:
            if each.measure in TRUTH:
                figure = comparison.figures(each.measure)[0]
                no_change = 1.0 if each.ratios else 0.0
                held[f"{each.measure} covered"].append(figure.low <= TRUTH[each.measure] <= figure.high)
                held[f"{each.measure} change covered"].append(each.estimate.low <= no_change <= each.estimate.high)
                held[f"{each.measure} called"].append(each.estimate.p < 0.05)
        held["verdict"].append(any(each.is_real for each in comparison.differences))
    return {name: float(np.mean(values)) for name, values in held.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=500)
    repeats = parser.parse_args().repeats
    print(f"{repeats} repeats, so each figure is good to about ±{196 * math.sqrt(0.05 * 0.95 / repeats):.1f} points.")
    for title, experiment in EXPERIMENTS.items():
        found = measure(experiment, repeats)
        print(f"\n{title}: the page's verdict is that they differ in {found['verdict']:.1%}")
        print(f"  {'':16} {'figure covered':>15} {'change covered':>15} {'p < 0.05':>9}")
        for name in TRUTH:
            covered, change, called = (found[f"{name} {what}"] for what in ("covered", "change covered", "called"))
            print(f"  {name:16} {covered:15.1%} {change:15.1%} {called:9.1%}", flush=True)


if __name__ == "__main__":
    main()
