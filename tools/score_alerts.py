"""Score the alert policies and the conflict log beside plain thresholds: python tools/score_alerts.py [RECORDING...]

With no recording, it scores the traffic that the policies were not tuned on.
"""

import argparse
import logging
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # So that `tools` imports when this is run by path.

from tools.bench.timing import DATA
from tools.scoring import runs, streams
from tools.scoring.scores import Rule, Score, at_least, under

WARNING = at_least("warning")
CRITICAL = at_least("critical")
ANY_ALERT = at_least("caution")

Row = list[str]


def targets(part: str, policy: str | None, count: int, listed: list[Score]) -> Iterator[Row]:
    """Each plain threshold is the highest that raises no more false alerts than the policy, on the same traffic."""
    calm = Score(streams.traffic_manager(DATA, part, "calm"), policy or "automated")
    careless = Score(streams.traffic_manager(DATA, part, "careless"), policy or "automated")
    cyclists = Score(streams.built_in(runs.cyclist_from_kerb, count, part), policy or "automated")
    people = Score(streams.hundred_car(DATA, part), policy or "human")
    crashes = Score(streams.hundred_car_crashes(DATA, part), policy or "human")
    listed += [calm, careless, people]

    def lead(rule: Rule) -> str:
        return f"{cyclists.median_lead(rule):.2f} s"

    def half_a_second(rule: Rule) -> str:
        return _percent(careless.warned(rule, 0.5))

    def a_second_or_more(rule: Rule) -> str:
        return f"{_percent(crashes.warned(rule, 1.0))}, {_percent(crashes.warned(rule, 1.5))}"

    yield ["Traffic", "Measure", "Target", "Policy", "t_c\\* threshold", "Plain TTC threshold"]
    dense = f"Dense CARLA, {calm.minutes:.0f} min"
    yield [dense, "`warning`: false a minute; lead", "0.7; 1.3 s", *_beside_rivals(calm, WARNING, lead)]
    yield ["", "`critical`: the same", "0.2; 1.0 s", *_beside_rivals(calm, CRITICAL, lead)]
    yield ["", "Time in any alert", "15 %", _percent(calm.share(ANY_ALERT)), "", ""]
    yield ["", "Conflicts a minute", "4", f"{calm.conflict_rate():.2f}", "", ""]
    name = f"Careless, {careless.minutes:.0f} min, {len(careless.leads(WARNING))} crashes"
    yield [name, "False a minute; warned 0.5 s ahead", "1.5; 85 %", *_beside_rivals(careless, WARNING, half_a_second)]
    yield ["", "Collisions listed", "100 %", _percent(careless.collisions_listed()), "", ""]
    name = f"100-Car, {people.minutes:.0f} min, {len(crashes.leads(WARNING))} crashes"
    found = _beside_rivals(people, WARNING, a_second_or_more)
    yield [name, "False a minute; warned 1 s, 1.5 s ahead", "0.08; 85 %, 45 %", *found]
    yield ["", "Near-crashes listed", "80 %", _percent(people.near_crashes_listed()), "", ""]


def _beside_rivals(score: Score, rule: Rule, benefit: Callable[[Rule], str]) -> Iterator[str]:
    rate = score.rate(rule)
    yield f"**{rate:.2f}; {benefit(rule)}**"
    for measure in ("t_c", "ttc"):
        threshold = score.matching_threshold(measure, rate)
        rival = under(measure, threshold)
        yield f"{score.rate(rival):.2f}; {benefit(rival)} (under {threshold:.2f} s)"


def overview(scores: dict[str, Score]) -> Iterator[Row]:
    yield [
        *("Traffic", "Minutes", "False `warning` a minute", "False `critical`", "Time in any alert"),
        *("Collisions", "Median lead: `warning`", "`critical`"),
    ]
    for name, score in scores.items():
        rates = [_shown(score.rate(rule), "{:.2f}") for rule in (WARNING, CRITICAL)]
        leads = [_shown(score.median_lead(rule), "{:.2f} s") for rule in (WARNING, CRITICAL)]
        collisions = str(len(score.leads(WARNING)))
        yield [name, f"{score.minutes:.1f}", *rates, _percent(score.share(ANY_ALERT)), collisions, *leads]


def _percent(share: float) -> str:
    return _shown(100 * share, "{:.0f} %")


def _shown(value: float, form: str) -> str:
    return "" if math.isnan(value) else form.format(value)


def print_table(rows: Iterable[Row]) -> None:
    headings, *body = rows
    for cells in (headings, ["---"] * len(headings), *body):
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="*", type=Path, help="CARLA recordings of your own")
    parser.add_argument("--maps", type=Path, default=DATA / "maps", help="a folder of the recordings' OpenDRIVE files")
    parser.add_argument("--policy", help="human, automated or a YAML file, for all traffic")
    parser.add_argument("--part", choices=streams.PARTS, default="held-out", help="use tuning while you tune")
    parser.add_argument("--runs", type=int, default=20, help="of each built-in family")
    parser.add_argument("--list", action="store_true", help="also print every false warning")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    listed: list[Score] = []
    scores = {}
    if given.recordings:
        scores["recordings"] = Score(streams.recordings(given.recordings, given.maps), given.policy)
    elif (DATA / "100car").is_dir():
        print_table(targets(given.part, given.policy, given.runs, listed))
    else:
        print(f"The recorded traffic is not in {DATA}, so only the built-in runs are scored.\n")
    for family in (*runs.CALM, *runs.CONFLICTS) if given.runs and not given.recordings else ():
        scores[family.__name__.replace("_", " ")] = Score(
            streams.built_in(family, given.runs, given.part), given.policy
        )
    if scores:
        print_table(overview(scores))
    for score in (*listed, *scores.values()) if given.list else ():
        for false_alert in score.false_alerts(WARNING):
            print(false_alert)


if __name__ == "__main__":
    main()
