"""Score the red-light warning on CARLA's real Traffic Manager, driving in a town on the stand-in server.

    unshare -n sh -c 'ip link set lo up; python -m tools.red_lights Town02.xodr [--cars 20] [--seconds 300]'

The Traffic Manager listens on every interface, so this runs only in a network namespace with loopback alone. It drives
twice: obeying the lights, and told to ignore them. It prints the figures as JSON.
"""

import argparse
import json
import os
import socket
import tempfile
import time
from pathlib import Path
from typing import Any

import carla
import numpy as np

import carla_ssm as ssm
from tools.standin import StandIn

PORT = 8000
STEP = 0.05  # s
SPEED = 30.0  # km/h
SAME_APPROACH = 6.0  # s before a red is run, within which a warning is of that light


class Witness:
    """Tells who runs a red from the client's own map and lights: a centre that enters the junction while it is red."""

    def __init__(self, world: Any, cars: list[Any]) -> None:
        self.crossings: list[tuple[int, float]] = []  # who, and when
        self._map = world.get_map()
        self._cars = cars
        self._lights: dict[int, Any] = {}  # by car: the one in whose box it last was
        self._entered: dict[int, tuple[Any, Any]] = {}  # by car: that light, and where the car entered its junction

    def watch(self, now: float) -> None:
        for car in self._cars:
            place = car.get_location()
            if car.id in self._entered:
                light, entry = self._entered[car.id]
                if place.distance(entry) >= 0.8 * car.bounding_box.extent.x:  # Its tail is on the line.
                    del self._entered[car.id]
                    self._lights.pop(car.id, None)
                    if light.state == carla.TrafficLightState.Red:
                        self.crossings.append((car.id, now))
            elif car.id in self._lights and self._map.get_waypoint(place).is_junction:
                self._entered[car.id] = self._lights[car.id], place
            elif car.is_at_traffic_light() and not self._map.get_waypoint(place).is_junction:
                self._lights[car.id] = car.get_traffic_light()


def drive(client: Any, manager: Any, options: argparse.Namespace, out: Path, ignore: float) -> Witness:
    world = client.get_world()
    blueprint = world.get_blueprint_library().find("vehicle.tesla.model3")
    blueprint.set_attribute("role_name", options.role)
    spots = world.get_map().get_spawn_points()
    chosen = np.random.default_rng(options.seed).permutation(len(spots))[: options.cars]
    cars = [world.spawn_actor(blueprint, spots[index]) for index in chosen.tolist()]
    world.tick()
    for car in cars:
        car.set_autopilot(True, PORT)
        manager.set_desired_speed(car, SPEED)
        manager.ignore_lights_percentage(car, ignore)
    witness = Witness(world, cars)
    with ssm.attach(world, "all", out, sensors=False) as live:
        for _ in range(round(options.seconds / STEP)):
            time.sleep(0.002)  # Ticks that come back to back can lose the Traffic Manager's wake-up, and hang.
            world.tick()
            live.update()
            witness.watch(live.scene.time)
    for car in cars:
        car.set_autopilot(False, PORT)
        car.destroy()
    return witness


def score(folder: Path, witness: Witness) -> dict[str, float]:
    run = ssm.load_run(folder)
    events = run.events
    warnings = events[events.detail.str.startswith("warning: red light")]
    logged = events[events.kind == "ran_red_light"]
    leads = []
    for actor, when in zip(logged.actor, logged.time, strict=True):
        own = warnings.time[(warnings.actor == actor) & warnings.time.between(when - SAME_APPROACH, when)]
        leads.append(when - own.min() if len(own) else 0.0)
    seen = [((logged.actor == actor) & (abs(logged.time - when) < 1)).any() for actor, when in witness.crossings]
    return {
        "vehicle_minutes": len(run.ticks) * STEP / 60,
        "warnings": len(warnings),
        "witnessed": len(seen),
        "witnessed_and_logged": int(sum(seen)),
        "logged": len(logged),
        "warned_a_second_ahead": int(sum(lead >= 1 - 1e-6 for lead in leads)),
        "least_lead": min(leads, default=np.nan),
        "stop_signs_run": int((events.kind == "ran_stop_sign").sum()),
        "stop_sign_warnings": int(events.detail.str.startswith("warning: stop sign").sum()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--cars", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=300.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--role", default="autopilot", help="It chooses the alert policy.")
    parser.add_argument("--out", type=Path, help="Keep the two run folders here.")
    options = parser.parse_args()
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        parser.error("run this in a network namespace with loopback alone")
    with StandIn("--sync", "--map", options.map) as server, tempfile.TemporaryDirectory() as scratch:
        client = carla.Client(server.host, server.port, 2)
        client.set_timeout(120.0)
        manager = client.get_trafficmanager(PORT)
        manager.set_synchronous_mode(True)
        manager.set_random_device_seed(options.seed)
        results = {}
        for name, ignore in (("obeying", 0.0), ("ignoring", 100.0)):
            folder = (options.out or Path(scratch)) / name
            results[name] = score(folder, drive(client, manager, options, folder, ignore))
        manager.shut_down()
    print(json.dumps(results, indent=1), flush=True)
    os._exit(0)  # The Traffic Manager's threads can abort an ordinary exit.


if __name__ == "__main__":
    main()
