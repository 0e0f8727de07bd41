"""The product as a whole: a live tick, a recording, the HUD, a suite and start-up. Times are wall-clock."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import carla_ssm as ssm
from carla_ssm.hud import Painter
from carla_ssm.scenario import load_scenario, open_simulation
from tools.bench.engine import town, town_file
from tools.bench.timing import Row
from tools.live_tick import time_live_ticks
from tools.recordings import traffic_recording


def _command(*arguments: object, repeats: int = 1, is_cold: bool = False) -> float:
    """The least seconds that `carla-ssm` takes, start-up included. A cold command starts with empty caches."""
    seconds = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as scratch:
            command = [sys.executable, "-m", "carla_ssm", *map(str, arguments)]
            environment = {**os.environ, "CARLA_SSM_CACHE": str(Path(scratch, "cache"))} if is_cold else None
            start = time.perf_counter()
            done = subprocess.run(command, cwd=scratch, env=environment, capture_output=True, text=True)
            seconds.append(time.perf_counter() - start)
        if done.returncode > 1:
            raise RuntimeError(done.stderr)
    return min(seconds)


def live_tick() -> Iterator[Row]:
    median, worst = np.percentile(time_live_ticks(town_file(), actors=100, ticks=2000), [50, 99]) * 1e3
    result = f"99th percentile {worst:.2f} ms, median {median:.2f} ms"
    yield Row("A live tick with 100 actors on the stand-in: read, assess, alert, log", result, "under 5 ms", worst < 5)


def analyze(seconds: float = 300.0) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        recording = traffic_recording(Path(scratch, "traffic.log"), town(), vehicles=50, seconds=seconds)
        for ego in ("hero", "all"):
            speed = seconds / _command("analyze", recording, "--map", town_file(), "--ego", ego, repeats=3)
            yield Row(
                f"analyze --ego {ego}: 50 vehicles, {seconds:.0f} s at 20 Hz, on two cores",
                f"{speed:.0f}× real time",
                "at least 30×",
                speed >= 30,
            )


def hud() -> Iterator[Row]:
    ego = {"at": {"road": 1, "lane": -1, "s": 50}, "speed": 12, "drive": "traffic"}
    scenario = {
        "name": "busy",
        "map": "loop",
        "duration": 15,
        "actors": {"ego": ego},
        "traffic": {"count": 99, "radius": 400},
    }
    simulation = open_simulation(load_scenario(scenario))
    monitor = ssm.Monitor(road=simulation.road)
    painters = {view: Painter((1280, 720), view) for view in ("top", "driver", "chase")}
    seconds = {view: [] for view in painters}
    for frame in simulation.frames():
        tick = monitor.tick(frame.scene, frame.egos)
        for view, painter in painters.items():
            start = time.perf_counter()
            painter.draw(tick, monitor)
            seconds[view].append(time.perf_counter() - start)
    for view, times in seconds.items():
        rate = 1 / np.mean(times[1:])  # The first frame also lays out the map.
        work = f"The HUD's {view} view at 1280×720 with {len(frame.scene)} actors"
        result = f"{rate:.0f} frames a second"
        yield Row(work, result) if view == "chase" else Row(work, result, "at least 60", rate >= 60)


def suite() -> Iterator[Row]:
    seconds = _command("test", "ncap", "--controller", "aeb", "--jobs", 2)
    yield Row("The whole ncap suite with aeb on two cores", f"{seconds:.0f} s", "under 120 s", seconds < 120)
    for preset in ("radar", "camera"):
        seconds = _command("test", "ncap", "--controller", "aeb", "--set", f"sensing={preset}", "--jobs", 2)
        yield Row(f"The same with sensing={preset}", f"{seconds:.0f} s", "under 60 s", seconds < 60)


def rating() -> Iterator[Row]:
    work = "The whole ncap-2026 suite with aeb-elk on two cores"
    arguments = ["test", "ncap-2026", "--controller", "aeb-elk", "--jobs", "2"]
    seconds = _command(*arguments)
    yield Row(work, f"{seconds:.0f} s", "under 180 s", seconds < 180)
    with tempfile.TemporaryDirectory() as scratch:
        stopped = subprocess.Popen(
            [sys.executable, "-m", "carla_ssm", *arguments, "--out", scratch], stderr=subprocess.DEVNULL
        )
        time.sleep(seconds / 2)
        stopped.terminate()
        stopped.wait()
        rest = _command(*arguments, "--out", scratch)
    yield Row("The same, resumed after a stop half-way", f"{rest:.0f} s", "under 75 % of that", rest < 0.75 * seconds)


def start_up() -> Iterator[Row]:
    for name, arguments, target in (
        ("--help", ["--help"], 0.3),
        ("run paper/experiment-1", ["run", "paper/experiment-1"], 2.0),
    ):
        seconds = _command(*arguments, repeats=4)
        yield Row(f"carla-ssm {name}, with warm caches", f"{seconds:.2f} s", f"under {target:g} s", seconds < target)


def cold_start() -> Iterator[Row]:
    seconds = _command("run", "demo/junction", "--screenshot", "hud.png", repeats=2, is_cold=True)
    work = "The README's first command, with cold caches, on two cores"
    yield Row(work, f"{seconds:.1f} s", "about 25 s", seconds <= 27.5)
