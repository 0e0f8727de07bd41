"""How far each model's forecast is from what really happened: `python tools/forecast_accuracy.py RECORDING...`.

It takes whatever `carla-ssm analyze` reads, forecasts every moving vehicle twice a second, and prints a Markdown table.
For t_c*, a parked car is put on the path that was really driven, to be touched after 2 s.
"""

import argparse
import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import carla_ssm as ssm
from carla_ssm.scene.actor import VEHICLE
from carla_ssm.sources.carla.recorder import packets
from carla_ssm.sources.files import open_file

WITHOUT_TORQUE = "held, without torque"  # It holds the acceleration, and so takes no account of the grade ahead.
MODELS = ("held", WITHOUT_TORQUE, "lane", "single-track", "constant-velocity")
TIMES = np.array([1.0, 2.0, 3.0])  # s ahead
CONTACT = 2.0  # s
INTERVAL = 0.5  # s between one vehicle's forecasts, and the least for which it has been seen before the first
MOVING = 1.0  # m/s
LARGEST_STEP = 0.5  # s between samples. A track with a longer gap is not trusted there
FASTEST = 100.0  # m/s, beyond which a vehicle was put somewhere else


class Start(NamedTuple):
    scene: ssm.Scene
    actor: ssm.Actor
    positions: np.ndarray  # x + iy, really reached at TIMES
    parked: ssm.Actor | None  # None if the vehicle has stopped by then


def starts(scenes: list[ssm.Scene], changes: dict[int, np.ndarray] | None) -> Iterator[Start]:
    """With `changes`, only those whose controls are held from half a second before until the last of TIMES."""
    tracks = defaultdict(list)
    for scene in scenes:
        for row in scene.rows[scene.rows["kind"] == VEHICLE]:
            tracks[int(row["id"])].append((scene, scene.time, complex(row["x"], row["y"]), row["heading"]))
    for actor, track in tracks.items():
        times, places, headings = map(np.array, list(zip(*track, strict=True))[1:])
        steps = np.diff(times)
        is_sound = (steps > 0) & (steps <= LARGEST_STEP) & (abs(np.diff(places)) < FASTEST * steps)
        breaks = np.concatenate([times[1:][~is_sound], changes.get(actor, []) if changes is not None else []])
        for index in np.unique(np.searchsorted(times, np.arange(times[0] + INTERVAL, times[-1] - TIMES[-1], INTERVAL))):
            scene, now = track[index][:2]
            if not scene[actor].speed > MOVING or ((breaks > now - INTERVAL) & (breaks <= now + TIMES[-1])).any():
                continue
            before, place = np.interp(now + np.array([CONTACT - 0.1, CONTACT]), times, places)
            heading = float(np.interp(now + CONTACT, times, np.unwrap(np.nan_to_num(headings))))
            parked = _parked(scene[actor], place, heading) if abs(place - before) > 0.1 * MOVING else None
            yield Start(scene, scene[actor], np.interp(now + TIMES, times, places), parked)


def _parked(actor: ssm.Actor, place: complex, heading: float) -> ssm.Actor:
    """Of the actor's own size, with its rear on the actor's front when that has this pose."""
    centre = place + cmath.rect(actor.shape.length, heading)
    return ssm.Actor(-2, centre.real, centre.imag, heading, shape=actor.shape, z=actor.z, kind="obstacle", height=10)


def _without_torque(start: Start) -> Start:
    rows = start.scene.rows.copy()
    rows["has_torque"] = False
    return start._replace(scene=start.scene.replace(rows=rows), actor=replace(start.actor, torque=None))


def control_changes(file: Path) -> dict[int, np.ndarray]:
    """The times at which each vehicle's pedals or steering moved, in a CARLA recording."""
    last = {}
    changes = defaultdict(list)
    for frame in packets.Recording(file):
        for actor, controls, _, _ in frame[packets.CONTROLS].tolist():
            if actor not in last or not np.allclose(controls, last[actor], atol=1e-3):
                changes[actor].append(frame.time)
                last[actor] = controls
    return {actor: np.array(times) for actor, times in changes.items()}


def errors(start: Start, monitor: ssm.Monitor) -> list[float]:
    """Of the position at each of TIMES [m], and of t_c* [s]: inf for a contact that is missed, nan with none."""
    states = monitor.forecast(start.scene).states(start.scene.index(start.actor.id), TIMES)
    found = list(abs(states["x"] + 1j * states["y"] - start.positions))
    if start.parked is None:
        return [*found, math.nan]
    parked = replace(start.parked, z=start.parked.z - start.parked.height / 2)  # Tall enough for any hill.
    return [*found, abs(monitor.assess(ssm.Scene([start.actor, parked]), start.actor.id).t_c - CONTACT)]


def measure(files: list[Path], maps: Path | None = None, *, held: bool = False) -> dict[str, np.ndarray]:
    """For each model, a row of `errors` for each forecast."""
    found = {model: [] for model in MODELS}
    for file in files:
        with closing(open_file(file, str(maps) if maps else None, "all", {})) as source:
            scenes = [frame.scene for frame in source.frames()]
            road = source.road
        chosen = list(starts(scenes, control_changes(file) if held else None))
        for model in MODELS:
            is_held = model == WITHOUT_TORQUE or (model == "lane" and road is None)  # As `lane` is, off any lane.
            monitor = ssm.Monitor(road=road, model="held" if is_held else model, edges="none")
            seen = map(_without_torque, chosen) if model == WITHOUT_TORQUE else chosen
            found[model] += [errors(start, monitor) for start in seen]
    return {model: np.reshape(rows, (-1, len(TIMES) + 1)) for model, rows in found.items()}


def table(found: dict[str, np.ndarray]) -> Iterator[str]:
    first = next(iter(found.values()))
    yield f"{len(first):,} forecasts. Cells are the median error and the 95th percentile.\n"
    ahead = " | ".join(f"{time:g} s [m]" for time in TIMES)
    yield f"| Model | {ahead} | t_c* [s] | Contacts missed, of {np.sum(~np.isnan(first[:, -1])):,} |"
    yield "|---" * (len(TIMES) + 3) + "|"
    for model, rows in found.items():
        cells = " | ".join(_spread(column) for column in rows.T)
        yield f"| {model} | {cells} | {np.isinf(rows[:, -1]).sum()} |"


def _spread(column: np.ndarray) -> str:
    known = column[np.isfinite(column)]
    return ", ".join(f"{value:.2f}" for value in np.percentile(known, [50, 95])) if len(known) else "none"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="recordings, trajectory files or run folders")
    parser.add_argument("--map", type=Path, help="an OpenDRIVE file, or a folder of them")
    parser.add_argument("--held", action="store_true", help="only where a CARLA recording shows the controls held")
    arguments = parser.parse_args()
    try:
        print(*table(measure(arguments.files, arguments.map, held=arguments.held)), sep="\n")
    except ssm.InputError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
