"""Measure speed beside the baseline and the peers, as a Markdown table: python tools/benchmark.py [PART...]"""

import argparse
import sys
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # So that `tools` imports when this is run by path.

from tools.bench import engine, junction, large_map, many_runs, peers, product, recorded, testing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="the sections to run, by name; all by default")
    parser.add_argument("--crime-python", default=sys.executable, help="a Python that has commonroad-crime")
    parser.add_argument("--list", action="store_true", help="name the sections")
    given = parser.parse_args()
    parts = {
        "junction": [junction.solvers],
        "model": [junction.users_model],
        "signals": [junction.signals],
        "engine": [engine.one_ego, engine.every_ego, engine.pairs],
        "peers": [peers.sumo, partial(peers.crime, given.crime_python)],
        "live": [product.live_tick],
        "analyze": [product.analyze],
        "many-runs": [many_runs.many_runs],
        "hud": [product.hud],
        "suite": [product.suite],
        "rating": [product.rating],
        "testing": [testing.environment, testing.worst_case_search],
        "large-map": [large_map.large_map],
        "openscenario": [testing.openscenario, testing.narrowed_variation],
        "recorded": [recorded.fifty_vehicles],
        "start-up": [product.start_up],
        "cold": [product.cold_start],
    }
    if given.list:
        print("\n".join(parts))
        return
    if unknown := set(given.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}; there are {', '.join(parts)}")
    print("| Work | Measured | Target |\n| --- | --- | --- |")
    for row in (row for name in given.parts or parts for measure in parts[name] for row in measure()):
        verdict = "" if row.met is None else ": met" if row.met else ": **missed**"
        print(f"| {row.work} | {row.result} | {row.target}{verdict} |", flush=True)


if __name__ == "__main__":
    main()
