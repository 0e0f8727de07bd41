"""One ego among 100 moving cars, packed around a junction: every solver, the alerts, and a user's own model."""

import itertools
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

import carla_ssm as ssm
from tools.bench.baseline import swept_boxes
from tools.bench.engine import random_boxes, scene_at, town
from tools.bench.timing import DATA, Row, best_times

CARS = 101
SPACING = 5.5  # m between their centres, at least
SEEDS = range(100, 112)  # Each picks a junction.
TICK = 0.05  # s
WORK = (  # the Monitor's settings, and the most baselines that `assess` may take
    ("reading t_c", {}, 2),
    ("`linear`", {"solver": "linear"}, 60),
    ("`rk4`", {"solver": "rk4"}, 100),
    ("`single-track`", {"model": "single-track"}, 200),
)


def packed(road: ssm.Road, seed: int, torque: bool = False) -> ssm.Scene:
    """The ego is in a junction, and the others fill the nearest free places on the driving lanes."""
    rng = np.random.default_rng(seed)
    network = road.tables.network
    lanes = network.lanes[network.waypoints["lane"]]
    in_junction = lanes["is_driving"] & (lanes["junction"] >= 0)
    points = network.waypoints["x"] + 1j * network.waypoints["y"]
    centre = rng.choice(points[in_junction if in_junction.any() else lanes["is_driving"]])
    free = np.flatnonzero(lanes["is_driving"])
    free = free[np.argsort(abs(points[free] - centre))]
    taken = []
    while len(taken) < CARS:
        taken.append(free[0])
        free = free[abs(points[free] - points[free[0]]) > SPACING]
    return scene_at(network.waypoints[taken], rng, torque)


def assessing(monitor: ssm.Monitor, scenes: list[ssm.Scene]) -> Callable[[], object]:
    return lambda: [monitor.assess(scene, 0).t_c for scene in scenes]


def updating(road: ssm.Road, scenes: list[ssm.Scene], **settings: object) -> Callable[[], object]:
    """Each junction has its own monitor, and its clock moves on with every call."""
    monitors = [ssm.Monitor(road=road, **settings) for _ in scenes]
    clock = itertools.count(step=TICK)

    def update() -> None:
        time = next(clock)
        for monitor, scene in zip(monitors, scenes, strict=True):
            monitor.update(scene.replace(time=time), 0)

    return update


def in_baselines(work: str, job: Callable[[], object], target: float | None) -> Row:
    a = random_boxes(100, 1)
    b = random_boxes(100, 2)
    seconds, baseline = best_times(job, lambda: swept_boxes(a, b))
    seconds /= len(SEEDS)
    result = f"{seconds / baseline:.1f}× the baseline, {seconds * 1e3:.3f} ms"
    if target is None:
        return Row(work, result)
    return Row(work, result, f"at most {target}×", seconds / baseline <= target)


def solvers() -> Iterator[Row]:
    road = town()
    scenes = [packed(road, seed) for seed in SEEDS]
    yield in_baselines(f"A packed junction of {road.name}: `update`, with its alerts", updating(road, scenes), 7)
    for name, settings, target in WORK:
        yield in_baselines(f"`assess` there, {name}", assessing(ssm.Monitor(road=road, **settings), scenes), target)
    scenes = [packed(road, seed, torque=True) for seed in SEEDS]
    for name, settings, _ in WORK:
        job = assessing(ssm.Monitor(road=road, **settings), scenes)
        yield in_baselines(f"`assess` there, {name}, with every car driven by wheel torque", job, None)


@dataclass
class Relaxing(ssm.Model):
    """A bicycle whose driver lets the wheel come back to the centre, and closes on a set speed."""

    speed: float = 10.0  # m/s
    response: float = 2.0  # s
    speed_index = 3

    def initial(self, situation):
        car = situation.actor
        return car.x, car.y, car.heading, car.speed

    def inputs(self, time, state, situation):
        return situation.actor.steer * math.exp(-time / self.response), (self.speed - state[3]) / self.response

    def derivative(self, state, inputs, situation):
        _, _, heading, speed = state
        steer, accel = inputs
        yaw_rate = speed * math.tan(steer) / situation.actor.wheelbase
        return speed * math.cos(heading), speed * math.sin(heading), yaw_rate, accel


def signals() -> Iterator[Row]:
    """At its worst: each ego is coming up to a red light, at a speed at which it must soon brake."""
    file = DATA / "towns" / "Town10HD_Opt.xodr"
    road = ssm.Road.from_opendrive(file if file.exists() else "junction-lights")
    bare = ssm.Road.from_text(re.sub("<signals>.*?</signals>", "", road.opendrive, flags=re.DOTALL))
    scenes = [packed(road, seed) for seed in SEEDS]
    for scene in scenes:
        ego = scene.rows[0]
        line = min(
            (each.line for each in road.right_of_way.lines), key=lambda at: math.dist(at[2:4], (ego["x"], ego["y"]))
        )
        ego["x"], ego["y"] = line.x - 20 * math.cos(line.heading), line.y - 20 * math.sin(line.heading)
        ego["heading"], ego["speed"] = line.heading, 8.0
        scene.signals = {key: "red" for key, signal in road.signals.items() if signal.kind == "light"}
    with_signals, without = best_times(updating(road, scenes), updating(bare, scenes), seconds=4)
    work = f"`update` before a red light of {road.name}, against the same map without signals"
    yield Row(work, f"{with_signals / without:.2f}×", "at most 1.1×", with_signals / without <= 1.1)


def users_model() -> Iterator[Row]:
    road = town()
    scenes = [packed(road, seed) for seed in SEEDS[:4]]
    jobs = {
        "assess": assessing(ssm.Monitor(road=road, model=Relaxing()), scenes),
        "update": updating(road, scenes, model=Relaxing()),
    }
    for name, seconds in zip(jobs, best_times(*jobs.values()), strict=True):
        seconds /= len(scenes)
        work = f"A user's own `Model` on all {CARS} cars at that junction: `{name}`"
        yield Row(work, f"{seconds * 1e3:.1f} ms", "under 50 ms", seconds < TICK)
