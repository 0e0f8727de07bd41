"""The checks of what scenarios rest on: the ground, the starting speed, the brakes, the tyres and props' boxes.

The car stays where it is throughout, so that it needs no clear road.
"""

import math
from collections.abc import Iterator
from typing import Any

from carla_ssm.errors import StagingError
from carla_ssm.road import Pose, Road
from carla_ssm.scene import GRAVITY, Actor, Command, Scene
from carla_ssm.sim.carla.actor_driver import ActorDriver, Mode
from carla_ssm.sim.carla.doctor.findings import Finding
from carla_ssm.sim.carla.run_up import Treadmill, settle, spin_up
from carla_ssm.sim.carla.session import Session
from carla_ssm.sim.carla.spawner import SPAWN_HEIGHT
from carla_ssm.sim.carla.tyres import set_friction
from carla_ssm.sources.carla.bodies import Bounds
from carla_ssm.sources.carla.conversion import KMH, from_carla, to_carla
from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.carla.live.reader import ActorHandle, Reader

TEST_SPEED = 50 * KMH  # m/s
TEST_FRICTION = 0.6
FRICTION_TICKS = 10
LONGEST_STOP = 10.0  # s
PROP = "static.prop.streetbarrier"
PROP_HEADINGS = (0.0, math.pi / 2, -math.pi / 9)  # rad. At 0 CARLA's box is right, and at these only one box fits it


def check_run_up(session: Session, car: ActorHandle, road: Road, start: Pose) -> Iterator[str | Finding]:
    z, grade = road.surface(*start)
    actor = Actor(car.handle.id, start.x, start.y, start.heading, TEST_SPEED, z=z, grade=grade, wheelbase=1.0)
    driver = ActorDriver(actor, car, Mode.DRIVEN, session.world.get_map())
    driver.is_placed = True
    treadmill = Treadmill(driver, Scene([actor]).rows[0], session.step)
    try:
        settle(session, [treadmill])
    except StagingError:
        yield Finding("ground under the car, against the map", math.nan, 0.3, "m")
        return
    yield Finding("ground under the car, against the map", abs(from_carla(car.handle.get_transform()).z - z), 0.3, "m")
    spin_up(session, [treadmill])
    yield Finding("starting speed, against 50 km/h", abs(treadmill.mean_speed - TEST_SPEED) / KMH, 1.0, "km/h")
    braking = _full_braking(session, treadmill) - GRAVITY * math.sin(grade)
    shortfall = driver.chassis.full_braking - min(braking, driver.chassis.full_braking)
    yield Finding("full brake, short of its wheels' brake torque", shortfall, 1.0, "m/s2")
    if braking > 0:
        yield f"a full brake gives {braking:.1f} m/s2 from 50 km/h"


def check_friction(session: Session, car: ActorHandle, diagnostics: Diagnostics) -> Finding:
    """0.9.16's telemetry gives the friction where the tyres meet the ground, whose own share we can only assume."""
    found = math.inf
    if set_friction(car.handle, TEST_FRICTION):
        for _ in range(FRICTION_TICKS):
            session.tick()
        wheels = diagnostics.attempt(lambda: list(car.handle.get_telemetry_data().wheels), "the friction is not read")
        found = max((wheel.tire_friction for wheel in wheels or ()), default=math.nan)
    return Finding(
        f"tyre friction, against {TEST_FRICTION:g} asked for", abs(found - TEST_FRICTION), 0.05, "", needed=False
    )


def check_prop(session: Session, reader: Reader, start: Pose) -> Finding:
    """One prop, spawned in the air at several yaws, must have one size."""
    library = session.world.get_blueprint_library()
    blueprint = library.find(PROP) if PROP in [each.id for each in library] else None
    boxes = [_prop_box(session, reader, blueprint, start._replace(heading=each)) for each in PROP_HEADINGS if blueprint]
    sizes = [(2 * box.half_length, 2 * box.half_width) for box in boxes if box]
    error = max(math.dist(size, sizes[0]) for size in sizes) if len(sizes) == len(PROP_HEADINGS) else math.nan
    return Finding("box of a turned prop, against its true one", error, 0.05, "m", needed=False)


def _prop_box(session: Session, reader: Reader, blueprint: Any, pose: Pose) -> Bounds | None:
    handle = session.try_spawn(blueprint, to_carla(*pose._replace(z=pose.z + SPAWN_HEIGHT)))
    if handle is None:
        return None
    known = reader.register(handle)
    session.destroy([handle.id])
    return known.profile.bounds if known else None


def _full_braking(session: Session, treadmill: Treadmill) -> float:
    """The deceleration [m/s²] that the stopping distance stands for; nan if the car does not stop."""
    first = treadmill.speed
    distance = 0.0
    for _ in range(round(LONGEST_STOP / session.step)):
        before = treadmill.speed
        brake = treadmill.driver.control(Command(brake=1.0), treadmill.row, session.time, reverse=False)
        session.send([*treadmill.put_back(before), brake])
        session.tick()
        treadmill.measure()
        distance += (before + treadmill.speed) / 2 * session.step
        if treadmill.speed < 0.2:
            return first**2 / (2 * distance) if distance > 0 else math.nan
    return math.nan
