"""SUMO's SSM device and CommonRoad-CriMe beside us, each on the same traffic as we get."""

import importlib.util
import json
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

import carla_ssm as ssm
from tools.bench.engine import BLOCK, DENSITY
from tools.bench.timing import Row, best_times

VEHICLES = 1000
STEPS = 300
LENGTH = 5.0
SIDE = round(1000 * (VEHICLES / DENSITY) ** 0.5 / BLOCK)  # streets each way


def sumo() -> Iterator[Row]:
    """The device's cost is SUMO's time with it less its time without: TTC alone, at its default range of 50 m."""
    if not importlib.util.find_spec("sumo"):
        yield Row("SUMO's SSM device", "not installed: pip install eclipse-sumo")
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "trips.xml").write_text(_trips(), encoding="utf-8")
        _sumo("netgenerate", f"--grid --grid.number {SIDE} --grid.length {BLOCK} --no-turnarounds -o town.xml", folder)
        common = f"-n town.xml -r trips.xml --end {STEPS / 10} --step-length 0.1 --xml-validation never --no-step-log"
        device = f"{common} --device.ssm.probability 1 --device.ssm.measures TTC --device.ssm.file ssm.xml"
        without = min(_sumo("sumo", common, folder) for _ in range(3))
        watched = min(_sumo("sumo", device, folder) for _ in range(3))
        _sumo("sumo", f"{common} --fcd-output fcd.xml --fcd-output.acceleration", folder)
        steps = ElementTree.parse(folder / "fcd.xml").findall("timestep")
    theirs = (watched - without) / sum(map(len, steps))
    scenes = [_scene(step) for step in steps[::30]]
    monitor = ssm.Monitor()
    times = best_times(
        lambda: [[risk.t_c for risk in monitor.assess_all(scene)] for scene in scenes],
        lambda: [[risk.threats for risk in monitor.assess_all(scene)] for scene in scenes],
    )
    count = sum(map(len, scenes))
    yield Row(f"SUMO's SSM device: {len(steps[-1]):,} vehicles in a grid town", f"{theirs * 1e6:.2f} µs a vehicle-step")
    for reading, seconds, target in zip(("t_c", "every threat"), times, ("less than SUMO", ""), strict=True):
        result = f"{seconds / count * 1e6:.2f} µs, {seconds / count / theirs:.2f}× SUMO's"
        yield Row(
            f"assess_all on that traffic, reading {reading}",
            result,
            target,
            seconds / count < theirs if target else None,
        )


def _trips() -> str:
    """Each vehicle starts on a street of its own choosing and drives to the far side of town."""
    rng = np.random.default_rng(0)
    trips = []

    def street(column: int, row: int, east: int, north: int) -> str:
        return f"{chr(65 + column)}{row}{chr(65 + column + east)}{row + north}"

    streets = [
        street(column, row, *way)
        for column in range(1, SIDE - 1)
        for row in range(1, SIDE - 1)
        for way in ((1, 0), (-1, 0), (0, 1), (0, -1))
    ]
    for number in range(VEHICLES):
        start, end = rng.choice(streets, 2, replace=False)
        trips.append(
            f'<trip id="{number}" depart="0" departPos="random_free" departSpeed="random" from="{start}" to="{end}"/>'
        )
    return f"<routes>{''.join(trips)}</routes>"


def _sumo(program: str, options: str, folder: Path) -> float:
    import sumo

    start = time.perf_counter()
    subprocess.run(
        [Path(sumo.SUMO_HOME) / "bin" / program, *options.split()], cwd=folder, check=True, capture_output=True
    )
    return time.perf_counter() - start


def _scene(step: ElementTree.Element) -> ssm.Scene:
    x, y, angle, speed, accel = np.array(
        [[float(each.attrib[name]) for name in ("x", "y", "angle", "speed", "acceleration")] for each in step]
    ).T
    heading = np.radians(90 - angle)
    centre = {"x": x - LENGTH / 2 * np.cos(heading), "y": y - LENGTH / 2 * np.sin(heading)}
    return ssm.Scene.from_arrays(**centre, heading=heading, speed=speed, accel=accel, length=LENGTH, width=1.8)


def crime(python: str) -> Iterator[Row]:
    """It needs packages that clash with ours, so `python` may be another environment's."""
    rng = np.random.default_rng(0)
    cars = [[60.0 + 35 * (number // 3), 3.5 * (number % 3), rng.uniform(15, 25)] for number in range(25)]
    done = subprocess.run(
        [python, Path(__file__).with_name("crime_peer.py"), json.dumps(cars)], capture_output=True, text=True
    )
    found = re.search(r"^seconds (\S+)", done.stdout, re.MULTILINE)
    if not found:
        yield Row("CommonRoad-CriMe", f"did not run ({done.stderr.strip().splitlines()[-1]}); see --crime-python")
        return
    (x, y, speed) = np.array(cars).T
    monitor = ssm.Monitor()
    theirs = float(found[1])
    scene = ssm.Scene.from_arrays(x=x, y=y, speed=speed)
    (ours,) = best_times(lambda: monitor.assess(scene, 1).threats)
    yield Row("CommonRoad-CriMe's TTC: one ego, 24 others", f"{theirs * 1e3:.1f} ms an ego-step")
    yield Row("assess on that traffic", f"{ours * 1e3:.3f} ms, {theirs / ours:,.0f}× as fast")
