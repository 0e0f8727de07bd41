"""Proves the lowest versions that pyproject.toml allows: `python tools/check_floors.py --python python3.10`.

It makes a virtual environment, installs the package with every dependency at exactly its floor, and runs each command
that needs no server. It then runs the live tests under the oldest CARLA client, or with --tests the whole test suite.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LIVE_TESTS = ("tests/sim/carla", "tests/sources/carla/live", "tests/test_attachment.py")
COMMANDS = (
    "--help",
    "analyze --help",
    "list",
    "run ncap/ccrs --controller aeb --out run --screenshot run.png",
    "replay run --video run.mp4",
    "report run",
    "export run",
    "analyze run --out again",
    "analyze run/export/states.csv --map straight --out table",
    "test ncap/ccrb --controller aeb --junit junit.xml --out suite",
    "report suite",
    "analyze run/export/states.csv again --map straight --tag kind=copy --out many",
    "report many --by kind",
    "run demo/crest --view driver --video crest.webp --out crest",
    "run paper/experiment-1 --solver rk4 --out rk4",
    "test ncap/ccrs --controller aeb --vary speed=20:50 --samples 8 --worst --out sampled",
    "map junction",
    "paper --out paper",
)


def floors() -> list[str]:
    """Each requirement that has a floor, the extras' too, pinned to that floor."""
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    return sorted({f"{name}=={floor}" for name, floor in re.findall(r'"([\w.\[\]-]+)>=([\d.]+)"', project)})


def succeeds(command: list[str | Path], folder: Path, cache: Path) -> bool:
    environment = {**os.environ, "CARLA_SSM_CACHE": str(cache), "PYTHONPATH": ""}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    print("FAILED" if done.returncode else "ok    ", Path(command[0]).name, *command[1:], flush=True)
    if done.returncode:
        print((done.stdout + done.stderr)[-3000:])
    return done.returncode == 0


def check(python: str, with_tests: bool, folder: Path) -> bool:
    subprocess.run([python, "-m", "venv", folder / "venv"], check=True)
    scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    cache = folder / "cache"
    if not succeeds([scripts / "pip", "install", "--no-compile", ROOT, *floors()], folder, cache):
        return False
    results = [succeeds([scripts / "carla-ssm", *command.split()], folder, cache) for command in COMMANDS]
    if not succeeds([scripts / "pip", "install", "--no-compile", f"{ROOT}[dev]", *floors()], folder, cache):
        return False
    results.append(succeeds([scripts / "pytest", "-q", *(() if with_tests else LIVE_TESTS)], ROOT, cache))
    return all(results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="the oldest floors have wheels only for Python 3.10")
    parser.add_argument("--tests", action="store_true", help="run every test, and not only the live ones")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(0 if check(arguments.python, arguments.tests, Path(folder)) else 1)


if __name__ == "__main__":
    main()
