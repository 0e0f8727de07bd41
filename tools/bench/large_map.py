"""A map the size of CARLA's large ones: the time and the memory that it takes to build, to use and to draw."""

import copy
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import yaml

from carla_ssm.paths import cache_folder
from carla_ssm.road.store import text_digest
from tools.bench.command import measure
from tools.bench.engine import town, town_file
from tools.bench.timing import Row

SIDE = 5  # copies of the town in each direction
PITCH = 700.0  # m between them
ID_STEP = 10_000
IDS = {
    "road": ("id", "junction"),
    "junction": ("id",),
    "connection": ("incomingRoad", "connectingRoad"),
    "predecessor": ("elementId",),
    "successor": ("elementId",),
}


def write_tiled(source: Path, target: Path) -> None:
    parts = ElementTree.parse(source).getroot()
    with target.open("w", encoding="utf-8") as file:
        file.write("<OpenDRIVE><header/>\n")
        for tile in range(SIDE**2):
            for part in [*parts.findall("road"), *parts.findall("junction")]:
                file.write(ElementTree.tostring(_moved(part, tile), encoding="unicode"))
        file.write("</OpenDRIVE>\n")


def _moved(part: ElementTree.Element, tile: int) -> ElementTree.Element:
    part = copy.deepcopy(part)
    for element in part.iter():
        for name in IDS.get(element.tag, ()):
            if element.get(name, "-1") != "-1":
                element.set(name, str(int(element.attrib[name]) + tile * ID_STEP))
    for geometry in part.iter("geometry"):
        for axis, steps in zip("xy", divmod(tile, SIDE), strict=True):
            geometry.set(axis, repr(float(geometry.attrib[axis]) + steps * PITCH))
    return part


def write_scenario(folder: Path) -> None:
    """The ego and some traffic on the middle copy's longest lane."""
    lane = max((lane for lane in town().lanes if lane.is_driving and lane.lane_id < 0), key=lambda lane: lane.length)
    at = {"road": lane.road_id + SIDE**2 // 2 * ID_STEP, "lane": lane.lane_id, "s": float(lane.waypoints["s"][20])}
    ego = {"at": at, "speed": 12, "drive": "traffic"}
    scenario = {"map": "large.xodr", "duration": 2, "actors": {"ego": ego}, "traffic": {"count": 20, "radius": 150}}
    (folder / "large.yaml").write_text(yaml.safe_dump({"name": "large", **scenario}), encoding="utf-8")


def large_map() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_tiled(town_file(), folder / "large.xodr")
        write_scenario(folder)
        try:
            yield from rows(folder)
        finally:
            digest = text_digest((folder / "large.xodr").read_text(encoding="utf-8"))
            (cache_folder() / "roads" / f"{digest}.tables").unlink(missing_ok=True)


def rows(folder: Path) -> Iterator[Row]:
    kilometres = SIDE**2 * sum(lane.length for lane in town().lanes) / 1e3
    cap = 300 + kilometres  # MB, as docs/maps.md states it
    seconds, peak = measure(folder, "run", "large.yaml", "--out", "first")
    work = f"{town().name} tiled {SIDE**2} times, {kilometres:,.0f} km of lanes: the first run, which builds its tables"
    yield Row(work, f"{seconds:.0f} s, {peak:,.0f} MB", f"at most {cap:,.0f} MB", peak <= cap)
    screenshot = ("run", "large.yaml", "--screenshot", "top.png")
    seconds, peak = min(measure(folder, *screenshot) for _ in range(3))
    work = "That map with a warm cache: a 2 s run among 20 cars, with a screenshot"
    yield Row(f"{work}: peak memory", f"{peak:.0f} MB", "at most 500 MB", peak <= 500)
    yield Row(f"{work}: the whole command", f"{seconds:.1f} s", "at most 5 s", seconds <= 5)
    seconds, peak = measure(folder, "report", str(next(folder.glob("first/**/run.json")).parent))
    yield Row(
        "That map with a warm cache: the run's report", f"{seconds:.1f} s, {peak:.0f} MB", "at most 500 MB", peak <= 500
    )
