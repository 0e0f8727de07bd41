"""The test bench: the Gymnasium environment's speed, and how soon the worst-case search finds a rare failure."""

import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import carla_ssm as ssm
from tools.bench.timing import Row

NAMES = ("a", "b", "c", "d", "e")
RADIUS = (0.01 * 15 / 8 / math.pi**2) ** 0.2  # of the ball that fills 1 % of a five-dimensional unit cube
SEEDS = range(1000, 1020)


def environment(episodes: int = 20) -> Iterator[Row]:
    env = ssm.Env("ncap/ccrs")
    rate = max(_steps_per_second(env, episodes) for _ in range(4))
    yield Row("ssm.Env on ncap/ccrs, resets included", f"{rate:,.0f} steps a second", "at least 2,000", rate >= 2000)


def _steps_per_second(env: Any, episodes: int) -> float:
    action = np.zeros(2, np.float32)
    steps = 0
    start = time.perf_counter()
    for _ in range(episodes):
        env.reset()
        is_over = False
        while not is_over:
            is_over = any(env.step(action)[2:4])
            steps += 1
    return steps / (time.perf_counter() - start)


def worst_case_search() -> Iterator[Row]:
    searched = []
    random = []
    for seed in SEEDS:
        rng = np.random.default_rng([seed, 1])
        scenario = _planted(rng.uniform(RADIUS, 1 - RADIUS, len(NAMES)))
        searched.append(_runs_by_search(scenario, seed))
        random.append(_runs_by_chance(scenario, rng))
    yield Row(
        f"Runs to a planted failure region of 1 % in five parameters, over {len(SEEDS)} seeds",
        f"--worst: {_spread(searched)}; random sampling: {_spread(random)}",
        "fewer than random",
        bool(np.mean(searched) < np.mean(random)),
    )


def _planted(centre: Any) -> dict[str, Any]:
    """The ego passes a parked car, which reaches into its path only where the parameters lie inside the ball."""
    squares = " + ".join(f"({name} - {value:.6f}) ** 2" for name, value in zip(NAMES, centre, strict=True))
    return {
        "map": "straight",
        "duration": 0.6,
        "dt": 0.2,
        "parameters": {**dict.fromkeys(NAMES, 0), "clearance": f"$(sqrt({squares}) - {RADIUS})"},
        "actors": {
            "ego": {"at": {"x": 100, "y": -1.75}, "speed": 10, "width": 2},
            "parked": {"at": {"x": 107, "y": "$(0.25 + clearance)"}, "width": 2},
        },
        "expect": {"collision": False, "max_edge_overrun": 0.1},
    }


def _runs_by_search(scenario: dict[str, Any], seed: int) -> int:
    """A longer search begins as a shorter one does, so the budget is raised until there is a failure."""
    samples = 50
    while result := ssm.run_suite(scenario, vary=dict.fromkeys(NAMES, (0, 1)), samples=samples, seed=seed, worst=True):
        samples *= 2
    return [case.passed for case in result.cases].index(False) + 1


def _runs_by_chance(scenario: dict[str, Any], rng: np.random.Generator) -> int:
    points = (dict(zip(NAMES, rng.random(len(NAMES)).tolist(), strict=True)) for _ in itertools.count())
    return next(runs for runs, point in enumerate(points, 1) if not ssm.run_scenario(scenario, overrides=point))


def _spread(runs: list[int]) -> str:
    return f"mean {np.mean(runs):.0f}, median {np.median(runs):.0f}, most {max(runs)}"
