"""Seeded built-in runs, with and without conflicts. Each family maps a random generator to a scenario."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from carla_ssm.scene import Frame

Definition = dict[str, Any]
Chance = np.random.Generator


def _at(lane: int, s: float, **more: float) -> Definition:
    return {"road": 1, "lane": lane, "s": s, **more}


def _scenario(road: str, duration: float, actors: Definition, **more: Any) -> Definition:
    return {"name": road, "map": road, "plant": "dynamic", "duration": duration, "actors": actors, **more}


def town_traffic(chance: Chance) -> Definition:
    ego = {"at": _at(-1, 100), "speed": 10, "drive": "traffic"}
    return _scenario(
        "junction",
        30,
        {"ego": ego},
        traffic={"count": 24, "speed": chance.uniform(8, 14)},
        seed=int(chance.integers(1e6)),
    )


def motorway_traffic(chance: Chance) -> Definition:
    ego = {"at": _at(-4, 400), "speed": 28, "drive": "traffic"}
    traffic = {"count": 20, "speed": chance.uniform(24, 32), "radius": 300, "headway": 1.2}
    return _scenario("motorway", 15, {"ego": ego}, traffic=traffic, seed=int(chance.integers(1e6)))


def bends_with_oncoming(chance: Chance) -> Definition:
    ego = {"at": _at(-1, chance.uniform(300, 1300)), "speed": 15, "drive": "traffic"}
    traffic = {"count": 10, "speed": chance.uniform(14, 22), "radius": 300}
    return _scenario("mountain", 30, {"ego": ego}, traffic=traffic, seed=int(chance.integers(1e6)))


def late_braking_queue(chance: Chance) -> Definition:
    """As CARLA's Traffic Manager joins a queue: down to 12 km/h at two seconds' distance, then a dead stop."""
    actors: Definition = {"car-0": {"at": _at(-1, 260), "speed": 0}}
    for number in range(1, 6):
        speed = chance.uniform(6, 9)
        ahead = f"car-{number - 1}"
        triggers = [
            {"when": {"distance": 2 * speed + 2, "to": ahead}, "speed": chance.uniform(3.0, 4.2), "rate": 5},
            {"when": {"distance": chance.uniform(2.0, 3.0), "to": ahead}, "accel": -8.5},
        ]
        actors[f"car-{number}"] = {"at": _at(-1, 260 - 30 * number), "speed": speed, "triggers": triggers}
    return _scenario("straight", 28, actors)


def gentle_cut_in(chance: Chance) -> Definition:
    speed = chance.uniform(20, 32)
    move = {"time": 2, "change_lane": "left", "over": chance.uniform(3, 5)}
    other = {"at": _at(-5, 200 + chance.uniform(20, 40)), "speed": speed + chance.uniform(-1, 2), "schedule": [move]}
    return _scenario("motorway", 10, {"ego": {"at": _at(-4, 200), "speed": speed}, "other": other})


def cut_in(chance: Chance) -> Definition:
    speed = chance.uniform(18, 32)
    move = {"when": {"ttc": chance.uniform(2, 3.5)}, "change_lane": "left", "over": chance.uniform(1.5, 3)}
    other = {"at": _at(-5, 250), "speed": speed - chance.uniform(5, 10), "triggers": [move]}
    return _scenario("motorway", 15, {"ego": {"at": _at(-4, 200), "speed": speed}, "other": other})


def hard_braking(chance: Chance) -> Definition:
    speed = chance.uniform(8, 28)
    lead = {
        "at": _at(-1, 55 + speed * chance.uniform(0.8, 1.8)),
        "speed": speed,
        "schedule": [{"time": 2, "accel": -chance.uniform(4, 8)}],
    }
    return _scenario("straight", 12, {"ego": {"at": _at(-1, 50), "speed": speed}, "lead": lead})


def cyclist_from_kerb(chance: Chance) -> Definition:
    """They start from rest 0.9 to 1.9 s before the impact, which caps any warning."""
    speed = chance.uniform(4, 12)
    notice = chance.uniform(0.9, 1.9)
    rate = chance.uniform(2, 3.5)
    aside = max(rate * notice**2 / 2 + chance.uniform(0, 1.2), 2.2)
    start = {"when": {"time": 4 - notice}, "speed": 8, "rate": rate}
    cyclist = {
        "kind": "cyclist",
        "at": _at(-1, 52.6 + 4 * speed, e=-aside, heading_error=math.pi / 2),
        "triggers": [start],
    }
    return _scenario("straight", 6, {"ego": {"at": _at(-1, 50), "speed": speed}, "cyclist": cyclist})


def stopped_in_bend(chance: Chance) -> Definition:
    s = chance.uniform(720, 1250)
    return _scenario(
        "mountain", 10, {"ego": {"at": _at(-1, s - 80), "speed": chance.uniform(11, 18)}, "stopped": {"at": _at(-1, s)}}
    )


def oncoming_drifts_over(chance: Chance) -> Definition:
    s = chance.uniform(750, 1250)
    speed = chance.uniform(11, 18)
    drift = {"when": {"ttc": chance.uniform(2.2, 3.5)}, "offset": chance.uniform(2.2, 3.5), "over": 2.5}
    other = {"at": _at(1, s + 5 * speed), "speed": speed, "triggers": [drift]}
    return _scenario("mountain", 8, {"ego": {"at": _at(-1, s - 5 * speed), "speed": speed}, "other": other})


def queue_not_seen(chance: Chance) -> Definition:
    queue = {f"car-{number}": {"at": _at(-1, 150 + 7 * number), "speed": 0} for number in range(3)}
    return _scenario("straight", 20, {"ego": {"at": _at(-1, 80), "speed": chance.uniform(5, 22)}, **queue})


CALM = (town_traffic, motorway_traffic, bends_with_oncoming, late_braking_queue, gentle_cut_in)
CONFLICTS = (cut_in, hard_braking, cyclist_from_kerb, stopped_in_bend, oncoming_drifts_over, queue_not_seen)


def with_carla_jitter(frames: Iterator[Frame], chance: Chance) -> Iterator[Frame]:
    """Moving cars get CARLA's roughness: acceleration off by a median 0.9 m/s² with a long tail, and 1.3°/s of yaw."""
    for frame in frames:
        rows = frame.scene.rows = frame.scene.rows.copy()
        moving = abs(rows["speed"]) > 2
        count = len(rows)
        jolt = np.clip(1.1 * chance.standard_t(2, count), -27, 27) * moving
        rows["accel"] += jolt
        rows["speed"] += 0.05 * jolt
        rows["steer"] += (
            np.radians(0.3 * chance.standard_t(2, count))
            * rows["wheelbase"]
            * moving
            / np.maximum(abs(rows["speed"]), 2)
        )
        yield frame
