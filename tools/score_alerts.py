"""Score an alert policy beside a plain threshold on t_c*: python tools/score_alerts.py [RECORDING...]"""

import argparse
import logging
import math
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # So that `tools` imports when this is run by path.

import carla_ssm as ssm
from carla_ssm.scenario import load_scenario, open_simulation
from carla_ssm.sources.carla.recorder import RecorderSource, is_recording
from tools.bench.timing import DATA
from tools.scoring.rules import RULES, Score
from tools.scoring.runs import CALM, CONFLICTS, Chance, Definition, with_carla_jitter


def score_recordings(paths: list[Path], maps: Path, policy: Path | None = None) -> Score:
    score = Score()
    for path in filter(is_recording, paths):
        town = maps / f"{RecorderSource(path, ego='all').describe()['map']}.xodr"
        source = RecorderSource(path, town if town.is_file() else None, "all")
        score.add(path.name, source.frames(), ssm.Monitor(2.0, road=source.road, policy=policy))
    return score


def score_family(family: Callable[[Chance], Definition], runs: int, policy: Path | None = None) -> Score:
    score = Score()
    for seed in range(runs):
        chance = np.random.default_rng(seed)
        simulation = open_simulation(load_scenario(family(chance)))
        frames = with_carla_jitter(simulation.frames(), chance)
        score.add(f"{family.__name__} {seed}", frames, ssm.Monitor(2.0, road=simulation.road, policy=policy))
    return score


def table(scores: dict[str, Score]) -> Iterator[str]:
    headings = [
        "Traffic",
        "Vehicle-minutes",
        *(f"False a minute: {rule}" for rule in RULES),
        "Time troubled",
        "Collisions",
    ]
    headings += [f"Median lead: {rule}" for rule in RULES]
    yield from (f"| {' | '.join(cells)} |" for cells in (headings, ["---"] * len(headings)))
    for name, score in scores.items():
        rates = (_shown(score.rate(rule), "{:.2f}") for rule in RULES)
        troubled = _shown(100 * score.troubled / score.minutes if score.minutes else math.nan, "{:.1f} %")
        leads = (_shown(score.lead(rule), "{:.2f} s") for rule in RULES)
        cells = [name, f"{score.minutes:.1f}", *rates, troubled, str(len(score.leads["warning"])), *leads]
        yield f"| {' | '.join(cells)} |"


def _shown(value: float, form: str) -> str:
    return "" if math.isnan(value) else form.format(value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="*", type=Path, default=sorted((DATA / "recordings").glob("*")))
    parser.add_argument("--maps", type=Path, default=DATA / "maps", help="a folder of the recordings' OpenDRIVE files")
    parser.add_argument("--policy", type=Path)
    parser.add_argument("--runs", type=int, default=20, help="of each built-in family")
    parser.add_argument("--list", action="store_true", help="also print every false warning")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    scores = {"real recordings": score_recordings(given.recordings, given.maps, given.policy)}
    for family in (*CALM, *CONFLICTS) if given.runs else ():
        scores[family.__name__.replace("_", " ")] = score_family(family, given.runs, given.policy)
    print(*table(scores), sep="\n")
    for score in scores.values() if given.list else ():
        print(*score.false_alerts["warning"], sep="\n")


if __name__ == "__main__":
    main()
