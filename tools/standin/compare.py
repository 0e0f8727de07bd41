"""The paper's experiments through `--sim carla` on the stand-in, against the built-in run. Prints a Markdown table."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import carla_ssm as ssm
from tools.standin import StandIn

EXPERIMENTS = ("1", "2", "3-following", "3-merging", "4")
FIRST_SECOND = 20  # ticks


def contact_times(experiment: str, **options: Any) -> np.ndarray:
    with tempfile.TemporaryDirectory() as scratch:
        ssm.run_scenario(f"paper/experiment-{experiment}", out=Path(scratch, "run"), **options)
        return ssm.load_run(Path(scratch, "run")).ticks["t_c"].to_numpy()


def differences(ours: np.ndarray, theirs: np.ndarray, start: int = 0) -> tuple[np.ndarray, float]:
    """Where both see a contact, and the share of ticks on which only one does."""
    end = min(len(ours), len(theirs))
    ours = ours[start:end]
    theirs = theirs[start:end]
    both = np.isfinite(ours) & np.isfinite(theirs)
    return np.abs(ours[both] - theirs[both]), float(np.mean(np.isfinite(ours) != np.isfinite(theirs)))


def main() -> None:
    print("| Experiment | Poses, largest | Physics, median | Physics, largest | Physics, only one sees a contact |")
    print("|---|---|---|---|---|")
    with StandIn() as server:
        served = {"sim": "carla", "host": server.host, "port": server.port}
        for name in EXPERIMENTS:
            builtin = contact_times(name)
            posed, _ = differences(builtin, contact_times(name, poses=True, **served))
            driven, lone = differences(builtin, contact_times(name, **served), FIRST_SECOND)
            print(f"| {name} | {posed.max():.4f} | {np.median(driven):.2f} | {driven.max():.2f} | {lone:.0%} |")


if __name__ == "__main__":
    main()
