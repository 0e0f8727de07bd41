"""Shipped scenarios through `--sim carla` on the stand-in, against the built-in run. Prints Markdown tables."""

import math
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import carla_ssm as ssm
from carla_ssm.paths import shipped
from tools.standin import StandIn

EXPERIMENTS = ("1", "2", "3-following", "3-merging", "4")
FIRST_SECOND = 20  # ticks


class Outcome(NamedTuple):
    passed: bool
    error: str
    impact: float  # s, the time of the first collision; nan if there was none
    speed: float  # m/s, the ego's on the first tick that CARLA's physics made
    t_c: np.ndarray


def protocol_scenarios() -> list[str]:
    files = [file for suite in ("ncap", "terrain") for file in sorted((shipped("scenarios") / suite).glob("*.yaml"))]
    return [f"{file.parent.name}/{file.stem}" for file in files]


def outcome(scenario: str, controller: str | None = "none", **options: Any) -> Outcome:
    with tempfile.TemporaryDirectory() as scratch:
        verdict = ssm.run_scenario(scenario, controller, out=Path(scratch, "run"), **options)
        run = ssm.load_run(Path(scratch, "run"))
        impact = min(run.events.query("kind == 'collision'").time, default=math.nan)
        return Outcome(verdict.passed, verdict.error, impact, run.ticks.speed[1:2].mean(), run.ticks.t_c.to_numpy())


def differences(ours: np.ndarray, theirs: np.ndarray, start: int = 0) -> tuple[np.ndarray, float]:
    """Where both see a contact, and the share of ticks on which only one does."""
    end = min(len(ours), len(theirs))
    ours = ours[start:end]
    theirs = theirs[start:end]
    both = np.isfinite(ours) & np.isfinite(theirs)
    return np.abs(ours[both] - theirs[both]), float(np.mean(np.isfinite(ours) != np.isfinite(theirs)))


def compare_protocols(served: dict[str, Any]) -> None:
    print("| Scenario | Built in | CARLA | Impact, CARLA less built in [s] | Speed at the start, likewise [km/h] |")
    print("|---|---|---|---|---|")
    for name in protocol_scenarios():
        builtin = outcome(name)
        driven = outcome(name, **served)
        verdicts = " | ".join(each.error or ("passes" if each.passed else "fails") for each in (builtin, driven))
        delay = driven.impact - builtin.impact
        print(f"| {name} | {verdicts} | {delay:+.2f} | {3.6 * (driven.speed - builtin.speed):+.1f} |", flush=True)


def compare_experiments(served: dict[str, Any]) -> None:
    print("| Experiment | Poses, largest | Physics, median | Physics, largest | Physics, only one sees a contact |")
    print("|---|---|---|---|---|")
    for number in EXPERIMENTS:
        name = f"paper/experiment-{number}"
        builtin = outcome(name).t_c
        posed, _ = differences(builtin, outcome(name, poses=True, **served).t_c)
        driven = outcome(name, **served)
        errors, lone = differences(builtin, driven.t_c, FIRST_SECOND)
        figures = driven.error or f"{np.median(errors):.2f} | {errors.max():.2f} | {lone:.0%}"
        print(f"| {number} | {posed.max():.4f} | {figures} |", flush=True)


def main() -> None:
    tables = {"protocols": compare_protocols, "experiments": compare_experiments}
    with StandIn() as server:
        for name in sys.argv[1:] or tables:
            tables[name]({"sim": "carla", "host": server.host, "port": server.port})


if __name__ == "__main__":
    main()
