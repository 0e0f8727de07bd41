"""Run for a simulated hour with 200 actors coming and going, and watch the memory: python tools/endurance.py"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean

import psutil

import carla_ssm as ssm

LIMIT = 500  # MB
DRIFT = 10  # MB that the last quarter may use above the second

SCENARIO = """
map: loop
plant: dynamic
duration: {seconds}
stop_on_collision: false
traffic: {{count: 230, lifetime: 180}}  # Some are always waiting for room to come in.
actors:
  ego: {{at: {{road: 1, lane: -1, s: 20}}, speed: 10, drive: traffic}}
"""


def watch_memory(command: list[str], folder: Path) -> list[float]:
    """The command's resident memory [MB], five times a second."""
    process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    sizes = []
    while process.poll() is None:
        sizes.append(process.memory_info().rss / 2**20)
        time.sleep(0.2)
    if process.returncode:
        sys.exit(f"the run ended with {process.returncode}")
    return sizes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3600)
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "long.yaml").write_text(SCENARIO.format(seconds=seconds), encoding="utf-8")
        command = [sys.executable, "-m", "carla_ssm", "run", "long.yaml"]
        watch_memory([*command, "--set", "duration=1"], folder)  # Fills the caches, since compiling takes memory too.
        sizes = watch_memory([*command, "--out", "run"], folder)
        run = ssm.load_run(folder / "run")
        disk = sum(file.stat().st_size for file in (folder / "run").iterdir())
        present = fmean(len(frame.scene) for frame in run.frames())
        print(f"{run.ticks['time'].max():.0f} s simulated, {disk / 2**20:.0f} MB of log")
        print(f"{len(run.actors)} actors in all, {present:.0f} at a time on average")
    quarters = [max(sizes[len(sizes) * part // 4 : len(sizes) * (part + 1) // 4]) for part in range(4)]
    print("Peak memory in each quarter of the run:", ", ".join(f"{size:.0f} MB" for size in quarters))
    is_too_large = max(quarters) > LIMIT
    is_growing = quarters[3] > quarters[1] + DRIFT
    sys.exit(1 if is_too_large or is_growing else 0)


if __name__ == "__main__":
    main()
