"""A run as an OpenSCENARIO file, in which everyone follows a timed polyline.

It is version 1.0, which is what scenario_runner checks files against, and it uses nothing that later ones dropped.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.report.findings import Findings
from carla_ssm.report.page import render
from carla_ssm.road.store import encoded_blocks
from carla_ssm.runlog import Run
from carla_ssm.scenario.format.template import Overrides
from carla_ssm.scenario.openscenario.bodies import BLUEPRINTS
from carla_ssm.scenario.openscenario.definition import EXPORTER
from carla_ssm.scenario.recorded.clip import NoEgo
from carla_ssm.scenario.recorded.definition import RecordedScenario
from carla_ssm.scenario.recorded.plot import Plot
from carla_ssm.scenario.recorded.schedule import Schedule
from carla_ssm.scenario.recorded.template import RecordedTemplate
from carla_ssm.scene import KINDS, Actor, Box, Scene
from carla_ssm.textfiles import one_line

_STEP = 0.1  # s between vertices
_MOST_VERTICES = 150_000  # A larger file could not be read again.
_STILL = 0.01  # m or rad from one vertex to the next
_WALL = 0.5  # m thick
_BULBS = {"red": "on;off;off", "yellow": "off;on;off", "green": "off;off;on", "off": "off;off;off"}


class ExportedEntity(NamedTuple):
    name: str
    kind: str
    model: str  # CARLA's blueprint, if that is known
    is_ego: bool
    times: list[float]  # s from the start of the file
    rows: NDArray[np.void]  # at those times
    leaves: bool  # before the end


def write_openscenario(run: Run, folder: Path, cut: Overrides) -> Iterator[Path]:
    """`cut` has any of the keys `ego`, `from` and `to`. The file's clock starts at 0."""
    scenario = _scenario(run, cut)
    plot = Plot(scenario)
    road = plot.clip.road
    entities = [*_entities(plot), *_scenery(plot)]
    if sum(len(entity.times) for entity in entities) > _MOST_VERTICES:
        raise InputError(f"{run.folder} is too long for one OpenSCENARIO file: cut it with --from and --to")
    text = render(
        "scenario.xosc",
        author=EXPORTER,
        date=run.info.created or "1970-01-01T00:00:00",
        name=one_line(scenario.name),
        start=plot.start,
        duration=plot.end - plot.start,
        has_map=road is not None,
        entities=entities,
        lights=_light_changes(plot),
    )
    (folder / "scenario.xosc").write_text(text, encoding="utf-8", newline="\n")
    yield folder / "scenario.xosc"
    if road:
        with (folder / "map.xodr").open("wb") as file:
            file.writelines(encoded_blocks(road.opendrive))
        yield folder / "map.xodr"


def _scenario(run: Run, cut: Overrides) -> RecordedScenario:
    """Of many egos and no hero, it takes the ego of the worst conflict."""
    template = RecordedTemplate.of(run.folder.resolve().name, run.folder)
    try:
        return template.scenario(cut)
    except NoEgo:
        found = Findings.of(run)
        inside = (each for each in found.real if cut.get("from", -math.inf) < each.worst_time < cut.get("to", math.inf))
        ego = next((each.ego for each in inside), found.main_ego())
        if "ego" in cut or ego is None:
            raise
        return template.scenario({**cut, "ego": ego})


def _entities(plot: Plot) -> Iterator[ExportedEntity]:
    """The ego first. A name ends in the actor's id."""
    schedule = Schedule(plot, _STEP, plot.clip.road)
    last_tick = math.ceil((plot.end - plot.start) / _STEP)
    ticks: dict[int, list[int]] = defaultdict(list)
    for tick in range(last_tick + 1):
        for actor in schedule.rows(tick)["id"].tolist():
            ticks[actor].append(tick)
    for actor in sorted(ticks, key=lambda actor: (actor != plot.ego, actor)):
        times = np.array(ticks[actor]) * _STEP
        rows = plot.tracks[actor].at(plot.start + times)
        kept = _without_standing(rows)
        kind = KINDS[int(rows["kind"][0])]
        name = one_line(plot.clip.labels[actor].name)
        yield ExportedEntity(
            f"{'hero' if actor == plot.ego else kind}_{actor}",
            kind,
            name if name.startswith(BLUEPRINTS) else "",
            actor == plot.ego,
            times[kept].tolist(),
            rows[kept],
            ticks[actor][-1] < last_tick,
        )


def _without_standing(rows: NDArray[np.void]) -> NDArray[np.bool_]:
    """Of vertices that are all on one spot, the first and the last are enough."""
    spots = np.round(np.column_stack([rows["x"], rows["y"], rows["heading"]]) / _STILL)
    moves = np.diff(spots, axis=0).any(axis=1)
    return np.asarray(np.concatenate([[True], moves]) | np.concatenate([moves, [True]]))


def _scenery(plot: Plot) -> Iterator[ExportedEntity]:
    """A source tells only that the ego hit the scenery, so a wall stands in front of where it was."""
    if plot.crash is None or plot.crash.other in plot.tracks:
        return
    ego = plot.tracks[plot.ego].at(plot.crash.time)[0]
    ahead = cmath.rect(math.copysign((ego["length"] + _WALL) / 2, ego["speed"]), ego["heading"])
    pose = (float(ego["x"] + ahead.real), float(ego["y"] + ahead.imag), float(ego["heading"]))
    wall = Actor(0, *pose, shape=Box(_WALL, float(ego["width"])), z=float(ego["z"]), kind="obstacle")
    yield ExportedEntity("scenery", "obstacle", "", False, [0.0], Scene([wall]).rows, False)


def _light_changes(plot: Plot) -> dict[float, dict[str, str]]:
    """By the file's time, the bulbs of each light that changes then. Those that are unknown are left out."""
    road = plot.clip.road
    lights = [signal.id for signal in road.signals.values() if signal.kind == "light"] if road else []
    changes: dict[float, dict[str, str]] = defaultdict(dict)
    shown: dict[str, str] = {}
    for scene in (scene for scene in plot.clip.backdrops if plot.start <= scene.time <= plot.end):
        for light in lights:
            bulbs = _BULBS.get(scene.signals.get(light, "unknown"))
            if bulbs and bulbs != shown.get(light):
                changes[scene.time - plot.start][light] = shown[light] = bulbs
    return changes
