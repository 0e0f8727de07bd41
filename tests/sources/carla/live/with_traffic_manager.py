"""Drives beside CARLA's real Traffic Manager, and prints what happened as JSON.

The Traffic Manager listens on every interface, so `test_autopilot.py` runs this in a network namespace of its own.
"""

import json
import os
import socket
import subprocess
import sys
import time

import carla_ssm as ssm
from carla_ssm.adas import controller_factory
from tests.carla_fixtures import Owner
from tools.standin import StandIn

PORT = 8000


def tick(owner):
    time.sleep(0.002)  # Ticks that come back to back can lose the Traffic Manager's wake-up, and hang.
    owner.world.tick()


def spawn_on_lane(owner, s, **options):
    x, y, z, heading = owner.road.from_frenet(1, -1, s)
    return owner.spawn(x, y, heading, z=z + 0.05, **options)


def careless_car(owner, manager, s):
    car = spawn_on_lane(owner, s, role="hero")
    tick(owner)
    car.set_autopilot(True, PORT)
    manager.ignore_vehicles_percentage(car, 100)
    manager.set_desired_speed(car, 40)
    return car


def approach(owner, manager, out, **options):
    """A car on autopilot comes round a bend to a stopped one, which leaves once the first has stopped."""
    car = careless_car(owner, manager, 1130)
    stopped = spawn_on_lane(owner, 1230)
    stopped.set_simulate_physics(False)
    aeb = controller_factory("aeb")(available=4.1)
    seen = {"offsets": [], "gap": None}
    with ssm.attach(owner.world, car, out, **options) as live:
        for _ in range(360):
            tick(owner)
            risk = live.update()
            command = aeb.step(live.scene, risk)
            live.apply(command)
            if command:
                seen["offsets"].append(risk.frenet.e)
            if seen["offsets"] and live.scene[car.id].speed < 0.1 and seen["gap"] is None:
                seen["gap"] = car.get_location().distance(stopped.get_location()) - live.scene[car.id].shape.length
                stopped.destroy()
        seen["last_speed"] = live.scene[car.id].speed
    car.set_autopilot(False, PORT)
    car.destroy()
    return seen


def close_while_braking(owner, manager):
    car = careless_car(owner, manager, 100)
    with ssm.attach(owner.world, car, traffic_manager=PORT, sensors=False) as live:
        for _ in range(10):
            tick(owner)
            live.update()
            live.apply(ssm.Command(brake=1.0))
    for _ in range(60):
        tick(owner)
    return car.get_velocity().length()


def monitor_in_hybrid_mode(owner, manager, out):
    """Far from the hero, the Traffic Manager switches physics off. Asking a lorry for its physics is then fatal."""
    manager.set_hybrid_physics_mode(True)
    manager.set_hybrid_physics_radius(30)
    for s, blueprint in ((400, "vehicle.carlamotors.european_hgv"), (500, "vehicle.audi.tt")):
        spawn_on_lane(owner, s, blueprint=blueprint).set_autopilot(True, PORT)
    for _ in range(5):
        tick(owner)
    arguments = ["monitor", *map(str, owner.address), "--duration", "3", "--out", out]
    process = subprocess.Popen([sys.executable, "-m", "carla_ssm", *arguments], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        tick(owner)
        time.sleep(0.1)
    return process.returncode


def main():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run this in a namespace with loopback alone"
    with StandIn("--sync") as server:
        owner = Owner(server.host, server.port, server).load("mountain")
        manager = owner.client.get_trafficmanager(PORT)
        manager.set_synchronous_mode(True)
        results = {
            "borrowed": approach(owner, manager, "borrowed", traffic_manager=manager),
            "unnamed": approach(owner, manager, "unnamed"),
            "speed_after_close": close_while_braking(owner, manager),
            "monitor": monitor_in_hybrid_mode(owner, manager, "monitored"),
        }
        manager.shut_down()
    print(json.dumps(results), flush=True)
    os._exit(0)  # The Traffic Manager's threads can abort an ordinary exit.


if __name__ == "__main__":
    main()
