"""The traffic that is scored, and the split between what the policies were tuned on and what is held out."""

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas

import carla_ssm as ssm
from carla_ssm.scenario import load_scenario, open_simulation
from carla_ssm.scene import Event, Frame
from carla_ssm.sources.carla.recorder import RecorderSource, is_recording
from carla_ssm.sources.files import open_file
from tools.scoring.runs import Definition, as_carla_reports

PARTS = ("held-out", "tuning")
TRAFFIC_MANAGER = {
    "tuning": ("town01_calm", "town05_calm_1", "town03_careless", "town05_careless_1"),
    "held-out": ("town03_calm", "town05_calm_2", "town01_careless", "town05_careless_2"),
}
HUNDRED_CAR = {"tuning": 2, "held-out": 0}  # the remainder of a vehicle's number, divided by 4
FIRST_SEED = {"tuning": 100, "held-out": 0}
BEFORE_EVENT = 5.0  # s before an event or a collision, from which an alert is no longer false


class Stream(NamedTuple):
    name: str
    frames: list[Frame]
    road: ssm.Road | None = None
    calm_until: float = math.inf  # s
    near_crash: tuple[float, float] | None = None  # s, its start and end
    vehicle: int = 0  # the study's number for it

    def before_event(self) -> "Stream":
        """Only the frames in which an alert would be false, and the first in any case."""
        calm = [frame for frame in self.frames if frame.scene.time < self.calm_until]
        return self._replace(frames=calm or self.frames[:1])


def recordings(paths: Iterable[Path], maps: Path) -> Iterator[Stream]:
    for path in filter(is_recording, paths):
        town = maps / f"{RecorderSource(path, ego='all').describe()['map']}.xodr"
        source = RecorderSource(path, town if town.is_file() else None, "all")
        yield Stream(path.name, list(source.frames()), source.road)


def traffic_manager(data: Path, part: str, drivers: str) -> Iterator[Stream]:
    """`drivers` is "calm" or "careless"."""
    paths = [data / "traffic-manager" / f"{name}.log" for name in TRAFFIC_MANAGER[part] if drivers in name]
    return recordings(paths, data / "maps")


def hundred_car(data: Path, part: str | None) -> Iterator[Stream]:
    """What the drivers really did. A `part` of None is every vehicle."""
    for event, frames in _cases(data / "100car" / "tracks.csv.gz", part):
        near_crash = (event.event_start, event.event_end) if event.scored and event.label == "near-crash" else None
        yield Stream(f"case {event.name}", frames, None, event.event_start - BEFORE_EVENT, near_crash, event.vehicle)


def hundred_car_crashes(data: Path, part: str | None) -> Iterator[Stream]:
    """Near-crashes with the driver's braking taken away."""
    for event, frames in _cases(data / "100car" / "no-reaction.csv.gz", part):
        last = frames[-1]
        impact = Event(event.noreact_impact_time, "collision", last.egos[0])
        frames[-1] = Frame(last.scene, last.egos, (impact,))
        yield Stream(f"case {event.name}", frames, calm_until=-math.inf, vehicle=event.vehicle)


def turns_across_walkers(data: Path, part: str) -> Iterator[Stream]:
    """CQUT-PVI's encounters, none of which is a crash. Every other one is held out."""
    cases = list(pandas.read_csv(data / "cqut-pvi" / "tracks.csv.gz").groupby("case"))
    for case, table in cases[part == "held-out" :: 2]:
        yield Stream(case, _frames(table, None, {}))


def _cases(path: Path, part: str | None) -> Iterator[tuple[pandas.Series, list[Frame]]]:
    events = pandas.read_csv(path.with_name("events.csv"), index_col="case")
    for case, table in pandas.read_csv(path).groupby("case"):
        if part is None or events.vehicle[case] % 4 == HUNDRED_CAR[part]:
            yield events.loc[case], _frames(table, "ego", {"smooth_window": 0, "fill_gaps": 0})  # These look ahead.


def _frames(table: pandas.DataFrame, ego: str | None, options: dict[str, float]) -> list[Frame]:
    """One case, as `analyze` reads it from a file."""
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "case.csv")
        table.drop(columns="case").to_csv(file, index=False)
        with closing(open_file(file, None, ego, options)) as source:
            return list(source.frames())


def built_in(family: Callable[[np.random.Generator], Definition], runs: int, part: str) -> Iterator[Stream]:
    for seed in range(FIRST_SEED[part], FIRST_SEED[part] + runs):
        rng = np.random.default_rng(seed)
        simulation = open_simulation(load_scenario(family(rng)))
        frames = list(as_carla_reports(simulation.frames(), simulation.road, rng))
        yield Stream(f"{family.__name__} {seed}", frames, simulation.road)
