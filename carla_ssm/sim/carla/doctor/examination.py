"""The doctor's visit: one car, on the world that the server has."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from carla_ssm.errors import SimulatorError
from carla_ssm.road import Pose, Road
from carla_ssm.scene import Actor, Box
from carla_ssm.sim.carla.blueprint_selection import choose_blueprint
from carla_ssm.sim.carla.doctor.drive import STEP, check_drive
from carla_ssm.sim.carla.doctor.findings import Finding
from carla_ssm.sim.carla.doctor.staging import check_friction, check_prop, check_run_up
from carla_ssm.sim.carla.session import Session
from carla_ssm.sources.carla.conversion import from_carla, from_degrees
from carla_ssm.sources.carla.live.link import Diagnostics, Link, reporting_loss
from carla_ssm.sources.carla.live.physics import PhysicsReader
from carla_ssm.sources.carla.live.reader import ActorHandle, Reader

MAX_SPAWN_POINTS = 20


def examine(host: str, port: int) -> Iterator[str | Finding]:
    """Lines to show, and findings, as they come."""
    link = Link(host, port)
    diagnostics = Diagnostics(link.notes)
    yield f"server {link.server_version}, client {link.client_version}"
    with reporting_loss(f"the CARLA server at {link}"), closing(Session(link)) as session:
        carla_map = session.world.get_map()
        road = Road.from_carla(carla_map)
        yield f"map {road.name}: {len(road.lanes)} lanes"
        session.take_clock(STEP)
        reader = Reader(session.world, diagnostics, PhysicsReader(diagnostics, link.server_version))
        car, start = _spawn_car(session, reader, carla_map.get_spawn_points())
        yield _describe(car)
        yield from check_drive(session, reader, car, road, diagnostics)
        yield from check_run_up(session, car, road, start)
        yield check_friction(session, car, diagnostics)
        yield check_prop(session, reader, start)
    yield from diagnostics.take()


def _spawn_car(session: Session, reader: Reader, spawn_points: Sequence[Any]) -> tuple[ActorHandle, Pose]:
    """On the steepest free spawn point, where a wrong grade would show."""
    library = session.world.get_blueprint_library()
    name = choose_blueprint(Actor(0, 0, 0, shape=Box(4.8, 2.15)), [blueprint.id for blueprint in library])
    blueprint = library.find(name)
    blueprint.set_attribute("role_name", "hero")  # Hybrid mode and large maps keep physics on for a hero.
    steepest_first = sorted(spawn_points, key=lambda point: -math.sin(from_degrees(point.rotation.pitch)))
    for point in steepest_first[:MAX_SPAWN_POINTS]:
        handle = session.try_spawn(blueprint, point)
        if handle and (car := reader.register(handle, is_ours=True)):
            return car, from_carla(point)
    raise SimulatorError("the map has no free spawn point for the test drive: clear the world, or load a town")


def _describe(car: ActorHandle) -> str:
    facts = []
    if box := car.profile.bounds:
        facts.append(f"{2 * box.half_length:.2f} by {2 * box.half_width:.2f} m")
    if chassis := car.profile.chassis:
        facts.append(f"{chassis.dynamics.mass:.0f} kg, wheelbase {chassis.wheelbase:.2f} m")
        facts.append(f"steering lock {math.degrees(chassis.max_steer):.0f} deg")
    else:
        facts.append("its physics could not be read")
    return f"{car.profile.label.name}: {', '.join(facts)}"
