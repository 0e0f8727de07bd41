"""`--sim carla`."""

import math
import signal
import sys
import time
from contextlib import closing

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.scenario import load_scenario, open_simulation
from carla_ssm.sim.carla.blueprint_selection import choose_blueprint
from carla_ssm.sim.carla.world import CarlaWorld
from carla_ssm.sim.world import first_controls
from tools.standin import StandIn
from tools.standin.catalogue import BLUEPRINTS

EXPERIMENTS = ["1", "2", "3-following", "3-merging", "4"]


@pytest.mark.parametrize("number", EXPERIMENTS)
def test_each_experiment_with_imposed_poses_agrees_with_the_built_in_run(free, tmp_path, number):
    ssm.run_scenario(f"paper/experiment-{number}", out=tmp_path / "builtin")
    ssm.run_scenario(f"paper/experiment-{number}", out=tmp_path / "carla", sim="carla", poses=True, **free)
    builtin, served = (ssm.load_run(tmp_path / name).ticks for name in ("builtin", "carla"))
    assert np.isfinite(builtin.t_c).any()
    assert served.t_c.to_numpy() == pytest.approx(builtin.t_c.to_numpy(), abs=0.05)


def test_a_closed_loop_case_passes_with_aeb_and_hits_without(free, tmp_path):
    assert ssm.run_scenario("ncap/ccrs", "aeb", sim="carla", out=tmp_path / "run", **free)
    assert not ssm.load_run(tmp_path / "run").ticks.torque.isna().any()
    crash = ssm.run_scenario("ncap/ccrs", "none", sim="carla", **free).measures
    assert (crash.collision, crash.impact_speed) == (True, pytest.approx(50 / 3.6, abs=0.5))


def test_every_kind_is_spawned_at_speed_and_can_be_removed(free):
    actors = [
        ssm.Actor(1, 50, -1.75, speed=12, shape=ssm.Circle(1.3), role="hero"),
        ssm.Actor(2, 90, -6, math.pi / 2, 1.5, kind="walker"),
        ssm.Actor(3, 120, -1.75, speed=4, kind="cyclist"),
        ssm.Actor(4, 200, -1.75, kind="obstacle"),
    ]
    with closing(CarlaWorld(ssm.Road.from_opendrive("straight"), dt=0.05, **free)) as world:
        world.spawn(actors)
        for _ in range(20):
            world.apply(first_controls(actors))
            world.step()
        scene = world.read()
        world.remove([2])
        assert world.read().ids == [1, 3, 4]
    places = scene.rows[["x", "y", "z"]].tolist()
    assert places == [pytest.approx((*xy, 0), abs=0.5) for xy in ((62, -1.75), (90, -4.5), (124, -1.75), (200, -1.75))]
    assert (scene.time, scene[1].shape) == (1.0, ssm.Circle(1.3))
    assert [actor.kind for actor in scene] == [actor.kind for actor in actors]


def test_a_human_at_the_wheel_reaches_carla_and_sees_through_its_camera(free, server):
    with closing(open_simulation(load_scenario("ncap/ccrs"), "carla", **free)) as simulation:
        simulation.open_camera(64, 48)
        simulation.set_driver(ssm.Command(throttle=0.25, brake=0.0, steer=0.02))
        frames = simulation.frames()
        ego = [next(frames).scene[simulation.ego] for _ in range(10)][-1]
        time.sleep(0.2)
        (car,) = [each for each in server.world.get_actors() if each.attributes.get("role_name") == "hero"]
        assert (car.get_control().throttle, car.get_control().steer < 0) == (0.25, True)
        assert ego.steer == pytest.approx(0.02, abs=0.004)
        assert simulation.picture.bgra.shape == (48, 64, 4)
        scene = next(frames).scene
        assert scene.friction == 0.9 and 3 < scene.brakes[simulation.ego] < 9  # The alerts know both.


def test_a_controller_that_raises_leaves_the_server_as_it_was(free):
    class Faulty:
        def step(self, scene, risk):
            return 1 / (scene.frame - 5) and None

    assert "ZeroDivisionError" in str(ssm.run_scenario("ncap/ccrs", Faulty, sim="carla", **free))


def test_a_town_that_the_server_lacks_is_bad_input(free):
    with pytest.raises(ssm.InputError, match="Town99"):
        CarlaWorld("Town99", dt=0.05, **free)


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_leaves_the_server_as_it_was(free, server, background):
    arguments = ("--sim", "carla", "--set", "duration=3000", "--controller", "aeb")
    process = background("run", "ncap/ccrs", *server.address, *arguments)
    while process.poll() is None and not server.world.get_actors().filter("sensor.*"):
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate(timeout=30)
    assert ("Run folder" in output, "Traceback" in errors) == (True, False), errors


def test_a_server_that_dies_during_a_scenario_is_reported():
    with StandIn() as doomed:
        world = CarlaWorld("straight", dt=0.05, host=doomed.host, port=doomed.port, physics=False, timeout=1.5)
        world.spawn([ssm.Actor(1, 50, -1.75)])
        world.step()
    with closing(world), pytest.raises(ssm.SimulatorError, match="stopped answering"):
        world.step()


def test_blueprints_are_chosen_by_kind_and_size():
    truck, parked = (
        ssm.Actor(1, 0, 0, shape=ssm.Box(9, 2.5)),
        ssm.Actor(2, 0, 0, 0, 0, ssm.Box(3.7, 1.8), kind="obstacle"),
    )
    assert choose_blueprint(truck, BLUEPRINTS) == "vehicle.carlamotors.european_hgv"
    assert choose_blueprint(parked, BLUEPRINTS) == "vehicle.audi.a2"


def test_a_suite_is_shared_between_two_servers(cli, tmp_path):
    with StandIn() as first, StandIn() as second:
        servers = [f"--server={each.host}:{each.port}" for each in (first, second)]
        done = cli("test", "ncap/ccrs", "--controller", "aeb", "--sim", "carla", *servers, "--set", "speed=30")
        assert done.returncode == 0, done.stdout + done.stderr
        (results,) = tmp_path.glob("runs/*/results.json")
        assert f"--host {first.host} --port {first.port}" in results.read_text(encoding="utf-8")
        assert all(each.ask("calls")["tick_cue"] and not each.ask("actors") for each in (first, second))
