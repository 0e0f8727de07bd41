"""The ego's driver, its controller and its brakes."""

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm import Command
from carla_ssm.scenario import load_scenario, open_simulation

SPEED = 20.0  # m/s


def scenario(ego=(), **keys):
    actors = {
        "ego": {"at": {"road": 1, "lane": -1, "s": 50}, "speed": SPEED, **dict(ego)},
        "target": {"at": {"road": 1, "lane": -1, "s": 170}},
    }
    return {"map": "straight", "duration": 8, "actors": actors, **keys}


def states(definition, command=None, start=0.0, **options):
    """The ego's rows, with a controller that gives one command from the start time on."""
    rows = []

    class Recorder:
        def step(self, scene, risk):
            rows.append(scene.rows[0].copy())
            return command if scene.time >= start - 1e-6 else None

    ssm.run_scenario(definition, Recorder, **options)
    return np.array(rows)


def stopping_distance(rows):
    assert rows["speed"][-1] == 0
    return abs(rows["x"][-1] - rows["x"][0])


@pytest.mark.parametrize("drivers", [{"accel": -8}, {"brake": 0.8}, {"torque": -4000}, {"speed": 0, "rate": 8}])
def test_a_request_to_brake_never_weakens_the_drivers_braking(drivers):
    definition = scenario({"schedule": [{"time": 0, **drivers}]}, duration=3)
    alone = stopping_distance(states(definition))
    for weaker in (Command(accel=-2), Command(brake=0.2), Command(torque=-900)):
        assert stopping_distance(states(definition, weaker)) == alone
    assert stopping_distance(states(definition, Command(accel=-10))) == pytest.approx(20)


def test_nor_in_reverse():
    definition = scenario({"speed": -6, "schedule": [{"time": 0, "brake": 0.6}]}, duration=2)
    assert stopping_distance(states(definition, Command(accel=-1))) == stopping_distance(states(definition))


def test_a_weaker_request_still_steers():
    rows = states(scenario({"accel": -8}, duration=1), Command(accel=-2, steer=0.01))
    assert (rows["accel"][-1], rows["steer"][-1]) == (-8, 0.01)


def test_a_controller_reads_the_drivers_pedals_and_not_its_own():
    schedule = [{"time": 0.5, "throttle": 0.7}, {"time": 1, "brake": 0.3}, {"time": 1.5, "accel": -5}]
    rows = states(scenario({"schedule": schedule}, duration=2), Command(brake=0.6))
    cruising, *others = rows[["throttle", "brake"]][[5, 15, 25, 35]].tolist()
    assert cruising == (pytest.approx(0.05, abs=0.02), 0)
    assert others == [(0.7, 0), (0, 0.3), (0, pytest.approx(0.48, abs=0.01))]


class WarnsOnce:
    warning = False

    def step(self, scene, risk):
        self.warning = abs(scene.time - 1) < 0.01


@pytest.mark.parametrize("controller", [WarnsOnce, "none"])
@pytest.mark.parametrize("sensing", ["none", "camera"])
def test_a_scripted_driver_brakes_so_long_after_the_warning_that_is_judged(controller, sensing, tmp_path):
    definition = scenario({"triggers": [{"when": {"warning": True, "delay": 0.3}, "accel": -9}]}, sensing=sensing)
    ssm.run_scenario(definition, controller, out=tmp_path)
    run = ssm.load_run(tmp_path)
    own = run.events.query("kind == 'controller_warning' and detail == 'on'").time
    warned = own.min() if len(own) else run.ticks.time[run.ticks.alert == "warning"].min()
    assert run.ticks.time[run.ticks.accel < 0].min() == pytest.approx(warned + 0.3)


def test_a_driver_who_is_never_warned_does_not_react():
    class Silent:
        warning = False

        def step(self, scene, risk):
            return None

    definition = scenario({"triggers": [{"when": {"warning": True}, "accel": -9}]})
    assert ssm.run_scenario(definition, Silent).measures.impact_speed == pytest.approx(SPEED)


def test_a_trigger_can_ask_that_no_warning_has_come():
    definition = scenario({"triggers": [{"when": {"warning": False, "time": 2}, "accel": -9}]})
    assert not ssm.run_scenario(definition).measures.collision
    assert ssm.run_scenario(definition, WarnsOnce).measures.collision


def test_the_driver_hears_the_warning_in_a_loop_of_ones_own():
    definition = load_scenario(scenario({"triggers": [{"when": {"warning": True}, "accel": -9}]}))
    simulation = open_simulation(definition)
    ssm.Loop(simulation, ssm.Monitor()).run()
    assert simulation.world.read()[1].speed == 0


FRICTIONLESS = {"dynamics": {"drag_area": 0, "rolling": 0}}


@pytest.mark.parametrize(("delay", "build_up", "dt"), [(0.2, 0, 0.05), (0.13, 0.42, 0.05), (0, 0.6, 0.02)])
@pytest.mark.parametrize("command", [Command(accel=-8), Command(brake=0.8), Command(torque=-8 * 1500 * 0.33)])
def test_the_brakes_delay_and_build_up_lengthen_a_stop_as_the_textbook_says(delay, build_up, dt, command):
    definition = scenario(FRICTIONLESS, duration=4, dt=dt, brakes={"delay": delay, "build_up": build_up})
    expected = SPEED * (0.5 + delay + build_up / 2) + SPEED**2 / 16 - 8 * build_up**2 / 24
    assert stopping_distance(states(definition, command, start=0.5)) == pytest.approx(expected, abs=0.005)


def test_the_drivers_braking_comes_as_late_and_asking_for_too_much_does_not_hasten_it():
    keys = {"duration": 4, "brakes": {"delay": 0.2, "build_up": 0.4}}
    drivers = states(scenario({**FRICTIONLESS, "schedule": [{"time": 0.5, "brake": 1}]}, **keys))
    greedy = states(scenario(FRICTIONLESS, **keys), Command(accel=-1e6), start=0.5)
    assert stopping_distance(greedy) == pytest.approx(stopping_distance(drivers))
    assert stopping_distance(drivers) == pytest.approx(SPEED * 0.9 + 20, abs=0.1)


def test_the_brakes_are_as_late_in_carla(free):
    prompt, late = (
        states(scenario({"speed": 10}, duration=4, brakes=brakes), Command(accel=-4), start=0.2, sim="carla", **free)
        for brakes in (None, {"delay": 0.3, "build_up": 0.4})
    )
    assert stopping_distance(late) - stopping_distance(prompt) == pytest.approx(10 * 0.5, abs=0.7)


def test_in_carla_a_pedal_counts_for_what_that_car_makes_of_it(free):
    definition = scenario({"speed": 10, "schedule": [{"time": 0, "accel": -3.5}]}, duration=2)
    rows = states(definition, Command(brake=0.4), sim="carla", **free)  # 4 m/s² built in, but half of that here
    assert rows["speed"][-1] == pytest.approx(10 - 2 * 3.5, abs=0.7)
