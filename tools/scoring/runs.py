"""Seeded built-in runs, with and without conflicts. Each family maps a random generator to a scenario."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from carla_ssm.road import Road
from carla_ssm.scene import Frame, Scene
from carla_ssm.scene.actor import VEHICLE
from carla_ssm.sources.estimation.estimator import Estimator

Definition = dict[str, Any]


def _at(lane: int, s: float, **more: float) -> Definition:
    return {"road": 1, "lane": lane, "s": s, **more}


def _scenario(road: str, duration: float, actors: Definition, **more: Any) -> Definition:
    return {"name": road, "map": road, "plant": "dynamic", "duration": duration, "actors": actors, **more}


def town_traffic(rng: np.random.Generator) -> Definition:
    ego = {"at": _at(-1, 100), "speed": 10, "drive": "traffic"}
    return _scenario(
        "junction",
        30,
        {"ego": ego},
        traffic={"count": 24, "speed": rng.uniform(8, 14)},
        seed=int(rng.integers(1e6)),
    )


def motorway_traffic(rng: np.random.Generator) -> Definition:
    ego = {"at": _at(-4, 400), "speed": 28, "drive": "traffic"}
    traffic = {"count": 20, "speed": rng.uniform(24, 32), "radius": 300, "headway": 1.2}
    return _scenario("motorway", 15, {"ego": ego}, traffic=traffic, seed=int(rng.integers(1e6)))


def bends_with_oncoming(rng: np.random.Generator) -> Definition:
    ego = {"at": _at(-1, rng.uniform(300, 1300)), "speed": 15, "drive": "traffic"}
    traffic = {"count": 10, "speed": rng.uniform(14, 22), "radius": 300}
    return _scenario("mountain", 30, {"ego": ego}, traffic=traffic, seed=int(rng.integers(1e6)))


def late_braking_queue(rng: np.random.Generator) -> Definition:
    """As CARLA's Traffic Manager joins a queue: down to 12 km/h at two seconds' distance, then a dead stop."""
    actors: Definition = {"car-0": {"at": _at(-1, 260), "speed": 0}}
    for number in range(1, 6):
        speed = rng.uniform(6, 9)
        ahead = f"car-{number - 1}"
        triggers = [
            {"when": {"distance": 2 * speed + 2, "to": ahead}, "speed": rng.uniform(3.0, 4.2), "rate": 5},
            {"when": {"distance": rng.uniform(2.0, 3.0), "to": ahead}, "accel": -8.5},
        ]
        actors[f"car-{number}"] = {"at": _at(-1, 260 - 30 * number), "speed": speed, "triggers": triggers}
    return _scenario("straight", 28, actors)


def gentle_cut_in(rng: np.random.Generator) -> Definition:
    speed = rng.uniform(20, 32)
    move = {"time": 2, "change_lane": "left", "over": rng.uniform(3, 5)}
    other = {"at": _at(-5, 200 + rng.uniform(20, 40)), "speed": speed + rng.uniform(-1, 2), "schedule": [move]}
    return _scenario("motorway", 10, {"ego": {"at": _at(-4, 200), "speed": speed}, "other": other})


def cut_in(rng: np.random.Generator) -> Definition:
    speed = rng.uniform(18, 32)
    move = {"when": {"ttc": rng.uniform(2, 3.5)}, "change_lane": "left", "over": rng.uniform(1.5, 3)}
    other = {"at": _at(-5, 250), "speed": speed - rng.uniform(5, 10), "triggers": [move]}
    return _scenario("motorway", 15, {"ego": {"at": _at(-4, 200), "speed": speed}, "other": other})


def hard_braking(rng: np.random.Generator) -> Definition:
    speed = rng.uniform(8, 28)
    lead = {
        "at": _at(-1, 55 + speed * rng.uniform(0.8, 1.8)),
        "speed": speed,
        "schedule": [{"time": 2, "accel": -rng.uniform(4, 8)}],
    }
    return _scenario("straight", 12, {"ego": {"at": _at(-1, 50), "speed": speed}, "lead": lead})


def cyclist_from_kerb(rng: np.random.Generator) -> Definition:
    """They start from rest 0.9 to 1.9 s before the impact, which caps any warning."""
    speed = rng.uniform(4, 12)
    notice = rng.uniform(0.9, 1.9)
    rate = rng.uniform(2, 3.5)
    aside = max(rate * notice**2 / 2 + rng.uniform(0, 1.2), 2.2)
    start = {"when": {"time": 4 - notice}, "speed": 8, "rate": rate}
    cyclist = {
        "kind": "cyclist",
        "at": _at(-1, 52.6 + 4 * speed, e=-aside, heading_error=math.pi / 2),
        "triggers": [start],
    }
    return _scenario("straight", 6, {"ego": {"at": _at(-1, 50), "speed": speed}, "cyclist": cyclist})


def stopped_in_bend(rng: np.random.Generator) -> Definition:
    s = rng.uniform(720, 1250)
    return _scenario(
        "mountain", 10, {"ego": {"at": _at(-1, s - 80), "speed": rng.uniform(11, 18)}, "stopped": {"at": _at(-1, s)}}
    )


def oncoming_drifts_over(rng: np.random.Generator) -> Definition:
    s = rng.uniform(750, 1250)
    speed = rng.uniform(11, 18)
    drift = {"when": {"ttc": rng.uniform(2.2, 3.5)}, "offset": rng.uniform(2.2, 3.5), "over": 2.5}
    other = {"at": _at(1, s + 5 * speed), "speed": speed, "triggers": [drift]}
    return _scenario("mountain", 8, {"ego": {"at": _at(-1, s - 5 * speed), "speed": speed}, "other": other})


def queue_not_seen(rng: np.random.Generator) -> Definition:
    queue = {f"car-{number}": {"at": _at(-1, 150 + 7 * number), "speed": 0} for number in range(3)}
    return _scenario("straight", 20, {"ego": {"at": _at(-1, 80), "speed": rng.uniform(5, 22)}, **queue})


def standing_car(speed: float) -> Definition:
    actors = {"ego": {"at": _at(-1, 50), "speed": speed}, "target": {"at": _at(-1, 55 + 5.02 * speed)}}
    return _scenario("straight", 12, actors)


def lane_change(side: str, speed: float) -> Definition:
    """In 2.5 s, from the middle lane into the last one before the road's edge."""
    move = {"time": 1, "change_lane": side, "over": 2.5}
    return _scenario("motorway", 5, {"ego": {"at": _at(-4, 100), "speed": speed, "schedule": [move]}})


CALM = (town_traffic, motorway_traffic, bends_with_oncoming, late_braking_queue, gentle_cut_in)
CONFLICTS = (cut_in, hard_braking, cyclist_from_kerb, stopped_in_bend, oncoming_drifts_over, queue_not_seen)


def as_carla_reports(frames: Iterator[Frame], road: Road | None, rng: np.random.Generator) -> Iterator[Frame]:
    """Only poses, velocities and yaw rates, with CARLA's jitter, completed by the estimator. Every vehicle is an ego.

    The jitter makes one tick's acceleration wrong by a median 0.9 m/s² with a long tail, and the yaw rate by 1.3°/s.
    """
    estimator = Estimator()
    for frame in frames:
        scene = frame.scene
        rows = scene.rows.copy()
        is_rough = abs(rows["speed"]) > 2
        speed = rows["speed"] + is_rough * np.clip(0.035 * rng.standard_t(2, len(rows)), -1, 1)
        yaw_rate = speed * np.tan(rows["steer"]) / rows["wheelbase"]
        yaw_rate += is_rough * np.radians(0.3 * rng.standard_t(2, len(rows)))
        course = rows["heading"] + rows["slip"]
        motion = np.column_stack([speed * np.cos(course), speed * np.sin(course), yaw_rate])
        for name in ("speed", "accel", "steer", "slip"):
            rows[name] = math.nan
        rows["has_torque"] = False
        estimator.complete(rows, scene.time, scene.labels, road, motion)
        egos = tuple(rows["id"][rows["kind"] == VEHICLE].tolist())
        yield Frame(Scene.from_rows(rows, scene.time, scene.frame, scene.labels), egos, frame.events)
