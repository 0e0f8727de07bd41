"""The test bench: the speed of the Gymnasium environment and of OpenSCENARIO files, and the worst-case search."""

import itertools
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import carla_ssm as ssm
from carla_ssm.adas.braking import EmergencyBrake
from carla_ssm.testing.running import play
from carla_ssm.testing.setup import Setup
from carla_ssm.testing.suite.cases import make_cases
from carla_ssm.testing.suite.results import load_results
from tools.bench.timing import DATA, Row

NAMES = ("a", "b", "c", "d", "e")
RADIUS = (0.01 * 15 / 8 / math.pi**2) ** 0.2  # of the ball that fills 1 % of a five-dimensional unit cube
SEEDS = range(1000, 1020)
STANDARD_RANGE = DATA / "openscenario/ncap/OpenSCENARIO/NCAP/CA-FC_2026/Variations/StandardRange"
CUT_IN = DATA / "openscenario/alks/logical_scenarios/alks_scenario_4_4_1_cut_in_no_collision_variation.xosc"
NARROWING = (
    "Ego_InitSpeed_Ve0_kph=50,60",
    "CutInVehicle_Model=car,truck",
    "CutInVehicle_InitPosition_RelativeLaneId=-1",
    "CutInVehicle_RelativeInitSpeed_Ve0_Vo0_kph=-20,-10",
    "CutInVehicle_HeadwayDistanceTrigger_dx0_m=20,30",
    "CutInVehicle_LaneChange_MaxLateralVelocity_Vy_mps=2",
    "CutInVehicle_Acceleration_Rate_mps2=0",
)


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


def openscenario(every: int = 7) -> Iterator[Row]:
    work = f"A simulated second with aeb, over every {every}th case of Euro NCAP's StandardRange in OpenSCENARIO"
    if not STANDARD_RANGE.is_dir():
        yield Row(work, f"not measured: there is no {STANDARD_RANGE}")
        return
    turns = [[_cost_of_a_second(suite, every) for suite in (str(STANDARD_RANGE), "ncap")] for _ in range(2)]
    theirs, ours = np.min(turns, axis=0)
    result = f"{theirs * 1e3:.1f} ms, {theirs / ours:.2f}× the ncap suite's {ours * 1e3:.1f} ms"
    yield Row(work, result, "at most 2×", bool(theirs <= 2 * ours))


def narrowed_variation() -> Iterator[Row]:
    work = "`test` of 16 cases out of the 52,500 of UN R157's cut-in variation, until the first starts"
    if not CUT_IN.is_file():
        yield Row(work, f"not measured: there is no {CUT_IN}")
        return
    seconds = min(_time_to_first_case() for _ in range(3))
    yield Row(work, f"{seconds:.2f} s", "at most 2 s", seconds <= 2)


def _time_to_first_case() -> float:
    """From the start of the process until it has checked every case, and opens the folder for their results."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        options = [word for each in NARROWING for word in ("--set", each)]
        command = [sys.executable, "-m", "carla_ssm", "test", str(CUT_IN), *options, "--out", str(out)]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while not out.exists() and process.poll() is None:
                time.sleep(0.005)
            seconds = time.perf_counter() - start
        assert len(load_results(out).cases) == 16
    return seconds


def _cost_of_a_second(suite: str, every: int) -> float:
    """Processor time, with each case's share of reading the files."""
    simulated = []

    class TimedBrake(EmergencyBrake):
        def step(self, scene: ssm.Scene, risk: ssm.Risk) -> ssm.Command | None:
            simulated[-1] = scene.time
            return super().step(scene, risk)

    start = time.process_time()
    cases = make_cases(suite, {})
    reading = (time.process_time() - start) / every
    start = time.process_time()
    for case in cases[::every]:
        simulated.append(0.0)
        play(case.scenario, Setup(TimedBrake))
    return (reading + time.process_time() - start) / sum(simulated)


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
