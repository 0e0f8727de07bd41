"""What a whole `carla-ssm` command costs, start-up included."""

import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

# A process starts with its parent's peak memory as its own, so a small one launches the command.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    memory: float  # MB at the peak, of the largest process


def measure(folder: Path, *arguments: object) -> Cost:
    start = time.perf_counter()
    command = [sys.executable, "-c", LAUNCHER, sys.executable, "-m", "carla_ssm", *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    peak = int(done.stdout.split()[-1]) / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - start, peak)
