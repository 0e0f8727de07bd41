"""What a whole live tick costs: read, assess, alert and log, through the real client and the stand-in server.

python -m tools.live_tick [MAP.xodr]
"""

import sys
import tempfile
import time
from pathlib import Path

import carla
import numpy as np

import carla_ssm as ssm
from tools.recordings import traffic_recording
from tools.standin import StandIn


def time_live_ticks(map_file: str | Path = "loop", actors: int = 100, ticks: int = 1000) -> np.ndarray:
    """Wall-clock seconds of each `update`. The first, which meets every actor and so calls the server, is left out."""
    with tempfile.TemporaryDirectory() as scratch:
        road = ssm.Road.from_opendrive(map_file)
        recording = traffic_recording(Path(scratch, "traffic.log"), road, actors, (ticks + 1) * 0.05)
        town = Path(map_file).resolve() if Path(map_file).is_file() else map_file
        with StandIn("--sync", "--map", town, "--recording", recording) as server:
            client = carla.Client(server.host, server.port)
            client.set_timeout(60.0)
            return _timed(client.get_world(), Path(scratch, "run"), ticks + 1)[1:]


def _timed(world: carla.World, out: Path, ticks: int) -> np.ndarray:
    seconds = np.zeros(ticks)
    with ssm.attach(world, out=out) as live:
        for tick in range(ticks):
            world.tick()
            start = time.perf_counter()
            live.update()
            seconds[tick] = time.perf_counter() - start
    return seconds


if __name__ == "__main__":
    median, worst = np.percentile(time_live_ticks(*sys.argv[1:2]), [50, 99]) * 1000
    print(f"a live tick with 100 actors: median {median:.2f} ms, 99th percentile {worst:.2f} ms")
