"""Score the alert policies and the conflict log beside plain thresholds: python tools/score_alerts.py [RECORDING...]

With no recording, it scores the traffic that the policies were not tuned on, and 100-Car by cross-validation too.
"""

import argparse
import logging
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # So that `tools` imports when this is run by path.

from carla_ssm.risk.alerts.policy import choose_policy
from tools.bench.timing import DATA
from tools.scoring import runs, streams, trials
from tools.scoring.scores import SLACK, THRESHOLDS, Rule, Score, at_least, under
from tools.scoring.validation import Tally, cross_validate, rate_interval, share_interval, tally, total

WARNING = at_least("warning")
CRITICAL = at_least("critical")
ANY_ALERT = at_least("caution")
REACTIONS = (1.0, 1.1, 1.2, 1.3, 1.4)  # s, the values of `warning_reaction` that cross-validation chooses from
BUDGET = 0.05  # false alerts a minute, by which it chooses

Row = list[str]


def programs(part: str, policy: str | None, count: int, listed: list[Score]) -> Iterator[Row]:
    """Each plain threshold is the highest that raises no more false alerts than the policy, on the same traffic."""
    calm = Score(streams.traffic_manager(DATA, part, "calm"), policy or "automated")
    careless = Score(streams.traffic_manager(DATA, part, "careless"), policy or "automated")
    cyclists = Score(streams.built_in(runs.cyclist_from_kerb, count, part), policy or "automated")
    listed += [calm, careless]

    def lead(rule: Rule) -> str:
        return f"{cyclists.median_lead(rule):.2f} s"

    def half_a_second(rule: Rule) -> str:
        return _warned(careless.leads(rule), 0.5)

    yield ["Traffic", "Measure", "Target", "Policy", "t_c\\* threshold", "Plain TTC threshold"]
    dense = f"Dense CARLA, {calm.minutes:.0f} min"
    yield [dense, "`warning`: false a minute; lead", "0.7; 1.3 s", *_beside_rivals(calm, WARNING, lead)]
    yield ["", "`critical`: the same", "0.2; 1.0 s", *_beside_rivals(calm, CRITICAL, lead)]
    yield ["", "Time in any alert", "15 %", _percent(calm.share(ANY_ALERT)), "", ""]
    yield ["", "Conflicts a minute", "4", f"{calm.conflict_rate():.2f}", "", ""]
    name = f"Careless, {careless.minutes:.0f} min, {len(careless.leads(WARNING))} crashes"
    yield [name, "False a minute; warned 0.5 s ahead", "1.5; 85 %", *_beside_rivals(careless, WARNING, half_a_second)]
    yield ["", "Collisions listed", "100 %", _percent(careless.collisions_listed()), "", ""]


def _beside_rivals(score: Score, rule: Rule, benefit: Callable[[Rule], str]) -> Iterator[str]:
    def false_rate(rule: Rule) -> str:
        return _rate(len(list(score.false_alerts(rule))), score.minutes)

    yield f"**{false_rate(rule)}; {benefit(rule)}**"
    for measure in ("t_c", "ttc"):
        threshold = score.matching_threshold(measure, score.rate(rule))
        rival = under(measure, threshold)
        yield f"Under {threshold:.2f} s: {false_rate(rival)}; {benefit(rival)}"


def rear_ends(part: str, policy: str, listed: list[Score]) -> Iterator[Row]:
    """100-Car: the policy as it is on one part of the vehicles, and three rules by cross-validation over them all."""
    driven = list(streams.hundred_car(DATA, None))
    crashed = list(streams.hundred_car_crashes(DATA, None))
    calm = Score(driven, policy)
    crashes = Score(crashed, policy)
    own = _by_vehicle(calm, crashes)
    chosen = [vehicle for vehicle in own if vehicle % 4 == streams.HUNDRED_CAR[part]]
    listed.append(calm.only(lambda each: each.stream.vehicle in chosen))
    yield ["100-Car", "Minutes; crashes", "False a minute", "Warned 1 s ahead", "1.5 s ahead"]
    yield ["Target", "", "0.08", "85 %", "46 %"]
    yield _tally_row(
        f"The policy, on {len(chosen)} {part} vehicles", total([tally(*own[each], WARNING) for each in chosen])
    )
    before_events = [stream.before_event() for stream in driven]
    settings = choose_policy(policy).human
    candidates: dict[str, dict[float, dict[int, Tally]]] = {"The policy with a reaction of": {}}
    for reaction in REACTIONS:
        changed = replace(settings, warning_reaction=reaction)
        scores = _by_vehicle(Score(before_events, changed), Score(crashed, changed))
        candidates["The policy with a reaction of"][reaction] = _tallies(scores, WARNING)
    for name, measure in (("t_c\\* under", "t_c"), ("Plain TTC under", "ttc")):
        candidates[name] = {threshold: _tallies(own, under(measure, threshold)) for threshold in THRESHOLDS.tolist()}
    for name, tallies in candidates.items():
        found, choices = cross_validate(tallies, BUDGET)
        span = " to ".join(f"{each:.2f}" for each in sorted({min(choices), max(choices)}))
        yield _tally_row(f"{name} {span} s, cross-validated on all {len(own)}", found)
    yield [f"Near-crashes listed as conflicts: {_percent(listed[-1].near_crashes_listed())}", "", "", "", ""]


def _by_vehicle(calm: Score, crashes: Score) -> dict[int, tuple[Score, Score]]:
    def of(vehicle: int, score: Score) -> Score:
        return score.only(lambda each: each.stream.vehicle == vehicle)

    vehicles = sorted({each.stream.vehicle for each in (*calm.replays, *crashes.replays)})
    return {vehicle: (of(vehicle, calm), of(vehicle, crashes)) for vehicle in vehicles}


def _tallies(scores: dict[int, tuple[Score, Score]], rule: Rule) -> dict[int, Tally]:
    return {vehicle: tally(calm, crashes, rule) for vehicle, (calm, crashes) in scores.items()}


def _tally_row(name: str, found: Tally) -> Row:
    size = f"{found.minutes:.0f}; {len(found.leads)}"
    return [name, size, _rate(found.false_alerts, found.minutes), _warned(found.leads, 1.0), _warned(found.leads, 1.5)]


def people(part: str, policy: str) -> Iterator[Row]:
    yield ["Judged on", "Measure", "Target", "Policy"]
    turns = Score(streams.turns_across_walkers(DATA, part), policy).only(lambda each: not each.touches)
    yield [f"CQUT-PVI, {len(turns.replays)} encounters", "Warned of", "3.5 %", _share(turns.alerted(WARNING))]
    yield ["", "As critical", "1 %", _share(turns.alerted(CRITICAL))]
    for name, measure, outcomes in (
        ("The policy's own driver, towards a standing car at 15 to 80 km/h", "Stops", trials.own_driver_stops),
        ("A driver who takes 1 s and brakes fully, in `terrain/descent-stopped-car`", "Stops", trials.descent_stops),
        ("A lane change of 2.5 s towards the road's edge", "No warning", trials.quiet_lane_changes),
    ):
        found = list(outcomes(policy))
        yield [name, measure, "All", f"{sum(found)} of {len(found)}"]


def _rate(count: int, minutes: float) -> str:
    """With its 95 % interval."""
    low, high = rate_interval(count, minutes)
    digits = 3 if high < 0.2 else 2
    return f"{count / minutes:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def _share(outcomes: Sequence[bool]) -> str:
    """With its 95 % interval."""
    if not outcomes:
        return ""
    low, high = share_interval(sum(outcomes), len(outcomes))
    digits = 1 if high < 0.1 else 0
    return f"{100 * sum(outcomes) / len(outcomes):.{digits}f} % ({100 * low:.{digits}f} to {100 * high:.{digits}f})"


def _warned(leads: Sequence[float], ahead: float) -> str:
    return _share([bool(lead >= ahead - SLACK) for lead in leads])


def overview(scores: dict[str, Score]) -> Iterator[Row]:
    yield [
        *("Traffic", "Minutes", "False `warning` a minute", "False `critical`", "Time in any alert"),
        *("Collisions", "Median lead: `warning`", "`critical`"),
    ]
    for name, score in scores.items():
        counts = [len(list(score.false_alerts(rule))) for rule in (WARNING, CRITICAL)]
        rates = [_rate(count, score.minutes) if score.minutes else "" for count in counts]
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
        print_table(people(given.part, given.policy or "human"))
        print_table(rear_ends(given.part, given.policy or "human", listed))
        print_table(programs(given.part, given.policy, given.runs, listed))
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
