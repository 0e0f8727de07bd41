"""Simulate traffic in SUMO, analyze its FCD output, and hold the conflicts against those of SUMO's SSM device.

python tools/compare_sumo.py [--seconds 300] [--seed 1] [--precision 5] [--out DIR]
"""

import argparse
import math
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import sumo

from carla_ssm import load_run

FOLLOWING = "2"  # SUMO's code for an encounter in which the ego follows

# Drivers who keep short gaps and brake late, on two straight roads that cross at a priority junction.
ROUTES = """<routes>
  <vType id="car" length="4.4" tau="0.6" decel="5" sigma="0.6" speedDev="0.2"/>
  <vType id="lorry" vClass="truck" length="11" tau="0.8" maxSpeed="12"/>
  <flow id="east" type="car" from="left0A0" to="A0right0" end="{end}" period="exp(0.16)" departSpeed="max"/>
  <flow id="slow" type="lorry" from="left0A0" to="A0right0" end="{end}" period="37" departSpeed="max">
    <stop lane="A0right0_0" endPos="200" duration="6"/>
  </flow>
  <flow id="north" type="car" from="bottom0A0" to="A0top0" end="{end}" period="exp(0.1)" departSpeed="max"/>
</routes>"""


class Match(NamedTuple):
    """One of SUMO's following conflicts. The errors are relative."""

    adjacent: bool  # SUMO also pairs a follower with vehicles beyond its leader
    ttc_error: float
    drac_error: float


def simulate(folder: Path, seconds: float, seed: int, precision: int = 5) -> None:
    programs = Path(sumo.SUMO_HOME) / "bin"
    (folder / "traffic.rou.xml").write_text(ROUTES.format(end=seconds), encoding="utf-8")
    network = "--grid --grid.number 1 --grid.attach-length 400 --default.speed 20 --no-turnarounds -o cross.net.xml"
    traffic = (
        f"-n cross.net.xml -r traffic.rou.xml --seed {seed} --end {seconds} --step-length 0.1 "
        f"--precision {precision} "
        "--fcd-output fcd.xml --device.ssm.probability 1 --device.ssm.file ssm.xml --device.ssm.range 200 "
        "--device.ssm.measures TTC,DRAC,PET --xml-validation never"
    )
    for program, options in (("netgenerate", network), ("sumo", traffic)):
        subprocess.run([programs / program, *options.split()], cwd=folder, check=True, capture_output=True)
    analyze = [sys.executable, "-m", "carla_ssm", "analyze", "fcd.xml", "--conflicts", "raw", "--out", "run"]
    subprocess.run(analyze, cwd=folder, check=True, capture_output=True)


def encounters(folder: Path) -> list[ElementTree.Element]:
    return ElementTree.parse(folder / "ssm.xml").findall("conflict")


def extreme(encounter: ElementTree.Element, name: str) -> tuple[float, float, str]:
    """Its value, time and type."""
    found = encounter.find(name)
    if found is None or found.attrib["value"] == "NA":
        return math.nan, math.nan, ""
    return float(found.attrib["value"]), float(found.attrib["time"]), found.attrib["type"]


def of_pair(conflicts: Any, encounter: ElementTree.Element) -> Any:
    names = [encounter.attrib["ego"], encounter.attrib["foe"]]
    return conflicts[conflicts["ego_name"].isin(names) & conflicts["other_name"].isin(names)]


def following_matches(folder: Path) -> Iterator[Match]:
    """SUMO keeps an encounter open while the two are in range, so its DRAC is held against our ticks over that time."""
    run = load_run(folder / "run")
    ids = dict(zip(run.actors["name"], run.actors["id"], strict=True))
    for encounter in encounters(folder):
        ttc, time, kind = extreme(encounter, "minTTC")
        drac = extreme(encounter, "maxDRAC")[0]
        if kind != FOLLOWING or ttc > 3:
            continue
        ticks = run.ticks.query(f"ego == {ids[encounter.attrib['ego']]} and leader == {ids[encounter.attrib['foe']]}")
        if ((ticks["time"] - time).abs() < 1e-3).any():
            ours = of_pair(run.conflicts, encounter)["min_ttc"].min()
            yield Match(True, abs(ours / ttc - 1), abs(ticks["drac"].max() / drac - 1))
        else:
            yield Match(False, math.nan, math.nan)


def show(folder: Path) -> None:
    matches = list(following_matches(folder))
    adjacent = [match for match in matches if match.adjacent]
    print(f"SUMO's following conflicts with TTC <= 3 s: {len(matches)}, of which {len(adjacent)} with the next vehicle")
    for name in ("ttc_error", "drac_error"):
        errors = [getattr(match, name) for match in adjacent]
        within = sum(error <= 0.01 for error in errors)
        print(f"  {name}: median {statistics.median(errors):.4%}, greatest {max(errors):.4%}, {within} within 1 %")
    conflicts = load_run(folder / "run").conflicts
    pets = [(extreme(each, "PET")[0], of_pair(conflicts, each)) for each in encounters(folder)]
    errors = [abs(ours["pet"].min() - pet) for pet, ours in pets if pet <= 2]
    print(f"Its crossings with PET <= 2 s: {len(errors) // 2}; greatest difference {np.max(errors, initial=0):.3f} s")
    shared = set()
    theirs_only = Counter[str]()
    for encounter in encounters(folder):
        ours = of_pair(conflicts, encounter)
        shared.update(ours.index)
        if ours.empty and encounter.attrib["ego"] < encounter.attrib["foe"]:
            theirs_only[extreme(encounter, "maxDRAC")[2]] += 1
    print("Pairs that only SUMO lists, by its encounter type:", dict(theirs_only))
    print("Conflicts that only we list:", conflicts.drop(list(shared)).value_counts(["type", "seen_by"]).to_dict())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300.0)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--precision", type=int, default=5, help="decimals in SUMO's files; its own default is 2")
    parser.add_argument("--out", type=Path, help="a new folder in which to keep the files")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.out or Path(scratch)
        folder.mkdir(exist_ok=True)
        simulate(folder, options.seconds, options.seed, options.precision)
        show(folder)


if __name__ == "__main__":
    main()
