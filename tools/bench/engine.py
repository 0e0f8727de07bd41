"""The engine against the NumPy baseline. Scenes are built outside the timing."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import carla_ssm as ssm
from carla_ssm.paths import shipped
from tools.bench.baseline import swept_boxes
from tools.bench.timing import DATA, Row, best_times

BLOCK = 100.0  # m between the streets of the grid town
DENSITY = 400  # vehicles per km², or one to every 100 m of lane


def random_boxes(count: int, seed: int, manoeuvring: bool = False) -> dict[str, np.ndarray]:
    """In a 100 m square."""
    draw = np.random.default_rng(seed).uniform
    ranges = {
        "x": (0, 100),
        "y": (0, 100),
        "heading": (-np.pi, np.pi),
        "speed": (0, 30),
        "length": (3.5, 5.5),
        "width": (1.6, 2.1),
    }
    if manoeuvring:
        ranges |= {"accel": (-4, 2), "curvature": (-0.02, 0.02)}
    return {name: draw(*bounds, count) for name, bounds in ranges.items()}


def town_file() -> Path:
    """Town05, or our own loop where that is not to hand."""
    path = DATA / "maps" / "Town05.xodr"
    return path if path.is_file() else shipped("maps") / "loop.xodr"


def town() -> ssm.Road:
    return ssm.Road.from_opendrive(town_file())


def traffic_on(road: ssm.Road, count: int, seed: int, torque: bool = False) -> ssm.Scene:
    """Moving vehicles on the map's driving lanes, steering with them."""
    rng = np.random.default_rng(seed)
    network = road.tables.network
    at = rng.choice(network.waypoints[network.lanes["is_driving"][network.waypoints["lane"]]], count)
    return scene_at(at, rng, torque)


def scene_at(at: np.ndarray, rng: np.random.Generator, torque: bool) -> ssm.Scene:
    """A moving vehicle at each of these waypoints."""
    count = len(at)
    drive = {"torque": rng.uniform(-800, 800, count)} if torque else {"accel": rng.uniform(-2, 1.5, count)}
    steer = np.arctan(2.8 * at["curvature"]) + rng.normal(0, 0.003, count)
    pose = {name: at[name] for name in ("x", "y", "z", "heading")}
    return ssm.Scene.from_arrays(**pose, **drive, speed=rng.uniform(3, 15, count), steer=steer, wheelbase=2.8)


def grid_town(count: int, seed: int) -> ssm.Scene:
    """Vehicles on a grid of two-way streets, at the same density whatever their number."""
    rng = np.random.default_rng(seed)
    side = 1000 * np.sqrt(count / DENSITY)
    heading = rng.integers(4, size=count) * np.pi / 2
    street = (BLOCK * rng.integers(round(side / BLOCK), size=count)).astype(float)
    along = rng.uniform(0, side, count)
    is_east_west = abs(np.cos(heading)) > 0.5
    x = np.where(is_east_west, along, street) + 1.75 * np.sin(heading)
    y = np.where(is_east_west, street, along) - 1.75 * np.cos(heading)
    motion = {
        "speed": rng.uniform(0, 14, count),
        "accel": rng.normal(0, 0.7, count),
        "steer": rng.normal(0, 0.003, count),
    }
    return ssm.Scene.from_arrays(x=x, y=y, heading=heading, **motion)


def one_ego() -> Iterator[Row]:
    road = town()
    a = random_boxes(100, 1)
    b = random_boxes(100, 2)
    monitor = ssm.Monitor(road=road)
    for torque, drive in ((False, "acceleration"), (True, "wheel torque")):
        scenes = [traffic_on(road, 101, seed, torque) for seed in range(20)]
        ours, baseline = best_times(
            lambda scenes=scenes: [monitor.assess(each, 0) for each in scenes], lambda: swept_boxes(a, b)
        )
        ratio = ours / len(scenes) / baseline
        result = f"{ours / len(scenes) * 1e3:.3f} ms a tick, {ratio:.2f}× the baseline's {baseline * 1e3:.3f} ms"
        yield Row(
            f"assess: one ego, 100 actors by {drive}, edges and grade, {road.name}", result, "at most 2×", ratio <= 2
        )


def every_ego() -> Iterator[Row]:
    monitor = ssm.Monitor()
    scenes = [grid_town(count, 1) for count in (100, 1000, 10_000)]
    small, middle, large = best_times(*(lambda scene=scene: monitor.assess_all(scene) for scene in scenes))
    yield Row(f"assess_all: 1,000 vehicles at {DENSITY} per km²", f"{middle * 1e3:.2f} µs a vehicle")
    for name, ratio in (("100 to 1,000", middle / small), ("1,000 to 10,000", large / middle)):
        yield Row(f"assess_all: from {name} vehicles", f"{ratio:.1f}× the time", "at most 12×", ratio <= 12)


def pairs(count: int = 100_000) -> Iterator[Row]:
    a, b, c, d = (random_boxes(count, seed, manoeuvring=seed > 1) for seed in range(4))
    baseline, steady, turning, threaded = best_times(
        lambda: swept_boxes(a, b),
        lambda: ssm.time_to_collision(a, b),
        lambda: ssm.time_to_collision(c, d),
        lambda: ssm.time_to_collision(c, d, threads=2),
        seconds=4,
    )
    yield Row("baseline: 100,000 pairs", f"{count / baseline / 1e6:.1f} M pairs/s")
    for name, seconds, target in (("constant velocity", steady, 2.5), ("steering and accelerating", turning, 0.75)):
        result = f"{count / seconds / 1e6:.1f} M pairs/s, {baseline / seconds:.2f}× the baseline"
        yield Row(f"time_to_collision: {name}", result, f"at least {target}×", baseline / seconds >= target)
    yield Row(
        "time_to_collision: the same on two threads",
        f"{turning / threaded:.2f}× one thread",
        "near 2×",
        turning / threaded >= 1.7,
    )
