"""Timing rivals side by side, and printing the result."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


class Row(NamedTuple):
    work: str
    result: str
    target: str = ""
    met: bool | None = None


def best_times(*jobs: Callable[[], object], seconds: float = 1.5) -> list[float]:
    """The least time [s] per call of each job. They take turns, so that a busy machine slows them alike."""
    repeats = []
    for job in jobs:
        job()
        repeats.append(max(1, int(0.005 / _time(job, 1))))
    best = [float("inf")] * len(jobs)
    end = time.perf_counter() + seconds
    for turn in range(10_000):
        best = [min(least, _time(job, count)) for least, job, count in zip(best, jobs, repeats, strict=True)]
        if turn >= 2 and time.perf_counter() > end:
            break
    return best


def _time(job: Callable[[], object], count: int) -> float:
    start = time.perf_counter()
    for _ in range(count):
        job()
    return (time.perf_counter() - start) / count
