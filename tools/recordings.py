"""Making CARLA recorder files, for tests and benchmarks. It shares no code with the reader."""

import math
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from carla_ssm.road import Road


@dataclass
class Mover:
    """One actor in one frame, in the units of CARLA's Python API."""

    id: int
    x: float
    y: float = 0.0
    z: float = 0.0
    yaw: float = 0.0
    speed: float = 0.0
    yaw_rate: float = 0.0
    steer: float = 0.0
    brake: float = 0.0
    blueprint: str = "vehicle.tesla.model3"
    role: str = "autopilot"
    box: Sequence[float] = (0.0, 0.0, 0.75, 2.4, 1.0, 0.75)  # centre, half sizes
    parent: int | None = None
    mesh_path: str = ""
    hits: int | None = None  # the actor that its collision sensor reports


def packet(kind: int, body: bytes) -> bytes:
    return struct.pack("<BI", kind, len(body)) + body


def header(town: str) -> bytes:
    return struct.pack("<H", 1) + _text("CARLA_RECORDER") + struct.pack("<q", 0) + _text(town)


def write_recording(
    path: Path,
    frames: Iterable[Sequence[Mover]],
    *,
    town: str = "Nowhere",
    release: str = "0.9.13",
    step: float = 0.05,
    times: Sequence[float] | None = None,
) -> Path:
    """`release` is 0.9.6, which has no additional data, 0.9.9, 0.9.13, 0.9.15 or 0.10.0.

    Every vehicle has a Model 3's physics. `times` gives each frame's time [s], in place of a fixed step.
    """
    present: set[int] = set()
    with path.open("wb") as file:
        file.write(header(town))
        for index, movers in enumerate(frames):
            ids = {mover.id for mover in movers}
            time = index * step if times is None else times[index]
            file.write(packet(0, struct.pack("<Qdd", index + 1, step, time)))
            file.write(_counted(3, [struct.pack("<I", actor) for actor in present - ids]))
            file.write(_frame(movers, [mover for mover in movers if mover.id not in present], release) + packet(1, b""))
            present = ids
    return path


def traffic_recording(path: Path, road: Road, vehicles: int, seconds: float, step: float = 0.05, seed: int = 0) -> Path:
    """Cars that follow the lanes in waves of 5 to 11 m/s, heedless of each other. The first is the hero."""
    rng = np.random.default_rng(seed)
    times = np.arange(round(seconds / step)) * step
    distances = 8 * times + 6 * np.sin(times / 2)
    tracks = [_track(road, rng, distances, step) for _ in range(vehicles)]
    frames = (
        [Mover(car + 1, *track[tick], role="autopilot" if car else "hero") for car, track in enumerate(tracks)]
        for tick in range(len(times))
    )
    return write_recording(path, frames, town=road.name, step=step)


def _track(road: Road, rng: np.random.Generator, distances: np.ndarray, step: float) -> list[list[float]]:
    """Rows of x, y, z, yaw, speed, yaw rate and steer along a random route."""
    lanes = [lane for lane in road.lanes if lane.is_driving and not lane.junction]
    lengths = np.array([lane.length for lane in lanes])
    route = [lanes[rng.choice(len(lanes), p=lengths / lengths.sum())]]
    distances = distances + rng.uniform(0, route[0].length)
    while sum(lane.length for lane in route) < distances[-1] and len(route[-1].successors):
        route.append(road.lanes[rng.choice(route[-1].successors)])
    points = np.concatenate([lane.waypoints[:-1] for lane in route])
    along = np.r_[0, np.hypot(np.diff(points["x"]), np.diff(points["y"])).cumsum()]
    columns = (points["x"], points["y"], points["z"], np.unwrap(points["heading"]), points["curvature"], along)
    x, y, z, heading, curvature, covered = (np.interp(distances, along, column) for column in columns)
    speed = np.gradient(covered, step)
    steer = np.arctan(3.0 * curvature) / math.radians(58)
    return np.column_stack([x, -y, z, -np.degrees(heading), speed, -np.degrees(speed * curvature), -steer]).tolist()


def _text(text: str) -> bytes:
    return struct.pack("<H", len(text.encode())) + text.encode()


def _counted(kind: int, records: Sequence[bytes]) -> bytes:
    return packet(kind, struct.pack("<H", len(records)) + b"".join(records))


def _listed(layout: str, items: Sequence[Sequence[float]]) -> bytes:
    return struct.pack("<I", len(items)) + b"".join(struct.pack(f"<{layout}", *item) for item in items)


def _frame(movers: Sequence[Mover], new: Sequence[Mover], release: str) -> bytes:
    real = "d" if release == "0.10.0" else "f"
    cars = [mover for mover in movers if mover.blueprint.startswith("vehicle.")]
    hits = [struct.pack("<3I2x", 0, mover.id, mover.hits) for mover in movers if mover.hits is not None]
    basic = [
        _counted(2, [_addition(mover, real) for mover in new]),
        _counted(4, [struct.pack("<2I", mover.id, mover.parent) for mover in new if mover.parent is not None]),
        _counted(5, hits),
        _counted(6, [struct.pack(f"<I6{real}", mover.id, *_pose(mover)) for mover in movers]),
        _counted(8, [struct.pack("<I3f?i", car.id, car.steer, 0.0, car.brake, False, 1) for car in cars]),
    ]
    if release in ("0.9.15", "0.10.0"):
        basic.append(packet(20, struct.pack("<d", 0.0)))
    if release == "0.9.6":
        return b"".join(basic)
    physics = _chaos if release == "0.10.0" else partial(_physx, has_stiffness=release != "0.9.9")
    additional = [
        _counted(
            12, [struct.pack(f"<I6{real}", mover.id, *_velocity(mover), 0, 0, mover.yaw_rate) for mover in movers]
        ),
        _counted(13, [struct.pack(f"<I6{real}", mover.id, *(100 * size for size in mover.box)) for mover in new]),
        _counted(15, [physics(mover) for mover in new if mover.blueprint.startswith("vehicle.")]),
    ]
    return b"".join(basic + additional)


def _pose(mover: Mover) -> tuple[float, ...]:
    return 100 * mover.x, 100 * mover.y, 100 * mover.z, 0.0, 0.0, mover.yaw


def _velocity(mover: Mover) -> tuple[float, float, float]:
    return mover.speed * math.cos(math.radians(mover.yaw)), mover.speed * math.sin(math.radians(mover.yaw)), 0.0


def _addition(mover: Mover, real: str) -> bytes:
    values = {"role_name": mover.role, "number_of_wheels": "4", "mesh_path": mover.mesh_path}
    attributes = [b"\3" + _text(name) + _text(value) for name, value in values.items() if value]
    head = struct.pack(f"<IB6{real}I", mover.id, 1, *_pose(mover), 0) + _text(mover.blueprint)
    return head + struct.pack("<H", len(attributes)) + b"".join(attributes)


def _physx(mover: Mover, has_stiffness: bool) -> bytes:
    turn = complex(math.cos(math.radians(mover.yaw)), math.sin(math.radians(mover.yaw)))
    hubs = [complex(ahead, right) for ahead in (161.85, -138.65) for right in (-83.35, 83.35)]
    positions = [100 * complex(mover.x, mover.y) + hub * turn for hub in hubs]
    stiffness = (3, 20, 3000) if has_stiffness else ()
    wheels = [
        (3.5, 0.25, 70.0 * (hub.real > 0), 37.0, 700.0, 0.0, *stiffness, place.real, place.imag, 37.0)
        for hub, place in zip(hubs, positions, strict=True)
    ]
    fixed = struct.pack("<I5f?4f3f", mover.id, 15000, 1, 0.15, 2, 0.35, True, 10, 9, 1845, 0.15, 0.45, 0, -0.3)
    gears = _listed("3f", [(1, 0.5, 0.65)])
    steering = _listed("2f", [(0, 1), (20, 0.9), (60, 0.8), (120, 0.7)])
    return (
        fixed
        + _listed("2f", [(0, 743), (9000, 743), (15000, 502)])
        + gears
        + steering
        + _listed(f"{len(wheels[0])}f", wheels)
    )


def _chaos(mover: Mover) -> bytes:
    engine = struct.pack("<I6fBf?", mover.id, 550, 6500, 900, 0.05, 1, 600, 0, 0.5, True)
    body = struct.pack(
        "<7f3f4f3f2f?", 0.5, 3.21, 4500, 2000, 0.9, 1845, 0.3, 0, 0, 0, 180, 140, 0.3, 28100, *[1] * 5, 0
    )
    torque = _listed("2f", [(0, 500), (5000, 500), (6500, 0.5), (0, 1)])
    steering = _listed("2f", [(0, 1), (10, 0.5), (60, 0.8), (0, 1)])
    wheel = bytearray(b"\xa5" * 208)  # Pointers and padding are noise.
    for offset, value in ((16, 37.0), (48, 70.0), (156, 1000.0), (168, 0.0), (172, 0.0), (176, 0.0)):
        struct.pack_into("<f", wheel, offset, value)
    gears = _listed("f", [(4.0,), (2.5,)]) + _listed("f", [(2.9,)])
    return engine + body + torque + gears + steering + struct.pack("<I", 4) + bytes(wheel) * 4
