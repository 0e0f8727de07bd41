"""Closed-loop trials: whether a driver who acts on the warning stops, and whether a lane change is quiet."""

from collections.abc import Iterator
from itertools import product

import carla_ssm as ssm
from carla_ssm.adas.drivers.warned import WarnedDriver
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.result import WARNING_LEVELS
from carla_ssm.scenario import Scenario, load_scenario, open_simulation
from tools.scoring.runs import Definition, lane_change, standing_car

KMH = 1 / 3.6  # m/s
PLANTS = ("kinematic", "dynamic")
FULL_BRAKE = 10.0  # m/s², more than any of the trials' tyres give


def stops(scenario: Scenario, driver: WarnedDriver, policy: str | None) -> bool:
    simulation = open_simulation(scenario)
    monitor = ssm.Monitor(road=simulation.road, policy=policy)
    driver.reset(simulation.road, scenario.dt)
    for frame in simulation.frames():
        if any(event.kind == "collision" for event in frame.events):
            return False
        if frame.scene[simulation.ego].speed == 0:
            return True
        simulation.apply(simulation.ego, driver.step(frame.scene, monitor.update(frame.scene, simulation.ego)))
    return False


def own_driver_stops(policy: str | None = None) -> Iterator[bool]:
    """The driver whom `human` supposes, towards a standing car at 15 to 80 km/h, on both plants."""
    for speed, plant in product(range(15, 81, 5), PLANTS):
        driver = WarnedDriver(Policy.warning_reaction, Policy.warning_decel, build_up=0.0)
        yield stops(load_scenario(standing_car(speed * KMH) | {"plant": plant}), driver, policy)


def descent_stops(policy: str | None = None) -> Iterator[bool]:
    """A driver who takes 1 s and then brakes fully, in each case of terrain/descent-stopped-car."""
    for speed, grip in product(range(30, 81, 10), (0.9, 0.6)):
        scenario = load_scenario("terrain/descent-stopped-car", {"speed": f"{speed} km/h", "grip": grip})
        yield stops(scenario, WarnedDriver(1.0, FULL_BRAKE, build_up=0.0), policy)


def quiet_lane_changes(policy: str | None = None) -> Iterator[bool]:
    """Of 2.5 s, into an outermost lane, at 20 to 120 km/h."""
    for speed, side, plant in product(range(20, 121, 20), ("left", "right"), PLANTS):
        yield not is_warned(lane_change(side, speed * KMH) | {"plant": plant}, policy)


def is_warned(definition: Definition, policy: str | None) -> bool:
    simulation = open_simulation(load_scenario(definition))
    monitor = ssm.Monitor(road=simulation.road, policy=policy)
    return any(monitor.update(frame.scene, simulation.ego).alert in WARNING_LEVELS for frame in simulation.frames())
