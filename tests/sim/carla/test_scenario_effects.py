"""What a scenario sets takes effect in CARLA, or is noted, or makes the case invalid."""

import math
from contextlib import closing

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.scenario import load_scenario, open_simulation
from carla_ssm.sim.carla import run_up
from carla_ssm.sources.carla.chassis import Chassis
from tests.carla_fixtures import needs_0_9_16

EGO = {"at": {"road": 1, "lane": -1, "s": 50}, "speed": 10}
CRUISE = {
    "map": "straight",
    "plant": "dynamic",
    "duration": 0.2,
    "actors": {"ego": EGO},
    "expect": {"collision": False},
}
AHEAD = {"road": 1, "lane": -1, "s": 90}


@pytest.fixture
def served(standin):
    return {"sim": "carla", "host": standin.host, "port": standin.port}


@pytest.fixture
def play(served, tmp_path_factory):
    """Gives the verdict, the run and its notes as one text."""

    def play(overrides, controller=None, scenario=CRUISE, **options):
        folder = tmp_path_factory.mktemp("run") / "run"
        verdict = ssm.run_scenario(scenario, controller, overrides=overrides, out=folder, **served, **options)
        if verdict.invalid:
            return verdict, None, ""
        run = ssm.load_run(folder)
        return verdict, run, "\n".join(run.events.query("kind == 'note'").detail)

    return play


class FullBrake:
    def step(self, scene, risk):
        return ssm.Command(brake=1.0)


def test_a_wet_road_lengthens_the_stop_to_what_its_grip_allows(play):
    def stop(friction):
        _, run, _ = play({"friction": friction, "actors.ego.speed": 15, "duration": 5.5}, FullBrake)
        assert run.info.source["friction"] == friction
        return run.ticks.x.iloc[-1] - 50

    assert stop(0.3) == pytest.approx(15**2 / (2 * 0.3 * 9.8), rel=0.06)
    assert stop(0.9) < 20


def test_a_server_that_keeps_its_own_tyres_makes_the_case_invalid(standin, play):
    standin.standin.ask("ignore", ["apply_physics_control"])
    assert "friction of 0.9" in play({})[0].error
    assert play({"plant": "kinematic"})[0].passed
    assert "friction of 0.5" in play({"plant": "kinematic", "friction": 0.5})[0].error


def test_what_poses_leave_out_is_noted(play):
    _, _, notes = play({"plant": "kinematic", "friction": 0.5, "actors.ego.drive": "external"}, poses=True)
    assert ("friction is not used" in notes, "has no physics" in notes) == (True, True)


def test_weather_that_the_server_ignores_is_noted(standin, play):
    assert "weather" not in play({"weather": "WetNoon"})[2]
    standin.standin.ask("ignore", ["set_weather_parameters"])
    assert "does not take the scenario's weather" in play({"weather": "WetNoon"})[2]


def test_night_a_child_and_the_spectator_reach_the_server(standin, served):
    people = {
        "child": {"at": AHEAD, "kind": "walker", "height": 1.15},
        "adult": {"at": {**AHEAD, "s": 95}, "kind": "walker"},
    }
    scenario = load_scenario({**CRUISE, "night": True, "actors": {"ego": EGO, **people}})
    standin.standin.ask("calls")
    with closing(open_simulation(scenario, **served)) as simulation:
        ego = [frame.scene[simulation.ego] for frame in simulation.frames()][-1]
        world, _ = simulation.stack_link.open()
        walkers = sorted(world.get_actors().filter("walker.*"), key=lambda walker: walker.id)
        assert [walker.attributes["age"] for walker in walkers] == ["child", "adult"]
        assert world.get_weather().sun_altitude_angle < 0
        assert world.get_spectator().get_location().x == pytest.approx(ego.x - 7, abs=0.5)
    assert standin.standin.ask("calls")["spawn_actor"] == 3
    world = standin.client.get_world()
    world.tick()
    assert world.get_spectator().get_location().x == 0


def test_a_box_that_no_blueprint_fills_is_kept_and_one_that_it_overflows_is_invalid(play):
    def beside(other):
        return play({}, scenario={**CRUISE, "actors": {"ego": EGO, "other": other}})

    wall = {"at": {"x": 53.5, "y": 1.0}, "kind": "obstacle", "length": 1.0, "width": 6.0}
    verdict, _, notes = beside(wall)
    assert (verdict.measures.collision, "a box of 1.21 by 6.00 m" in notes) == (True, True)
    pebble = {"at": AHEAD, "kind": "obstacle", "length": 0.1, "width": 0.1}
    assert "give it a `blueprint`" in beside(pebble)[0].error
    assert "which is 1.21 by 0.37 m" in beside({**pebble, "blueprint": "static.prop.streetbarrier"})[2]


def test_the_kerb_of_a_generated_road_is_a_note(play):
    ego = {"at": {**EGO["at"], "heading_error": "-20 deg"}, "speed": "12 km/h", "steer": 0}
    verdict, _, notes = play({"actors.ego": ego, "duration": 2.5})
    assert (verdict.passed, "touched a kerb" in notes) == (True, True)


def test_a_stack_with_a_camera_is_told_that_it_needs_a_town(play):
    class Stack(FullBrake):
        def connect(self, world, vehicle):
            blueprint = world.get_blueprint_library().find("sensor.camera.rgb")
            self.camera = world.spawn_actor(blueprint, ssm.to_carla(0, 0, 2), vehicle)

        def close(self):
            self.camera.destroy()

    assert "towns" not in play({}, "aeb")[2]
    assert "needs one of CARLA's towns" in play({}, Stack)[2]


@pytest.mark.parametrize("exponent", [1, 2])
def test_the_steering_of_an_unknown_build_is_measured(standin, play, exponent):
    standin.standin.ask("version", "d7b45c1e1")
    standin.standin.ask("world", {"steer_exponent": exponent})
    _, run, _ = play({"actors.ego.steer": "2 deg", "actors.ego.wheelbase": 2.7, "duration": 1})
    assert run.ticks.heading.iloc[-1] == pytest.approx(10 * math.tan(math.radians(2)) / 2.7, rel=0.15)


def test_steering_that_follows_no_known_law_makes_the_case_invalid(standin, play):
    standin.standin.ask("version", "d7b45c1e1")
    standin.standin.ask("world", {"steer_exponent": 4})
    assert "steers in no known way" in play({})[0].error


def test_the_patrol_holds_a_speed_at_which_it_is_about_to_shift(play):
    patrol = {"actors.ego.blueprint": "vehicle.nissan.patrol", "actors.ego.speed": "18.5 km/h"}
    assert play({**patrol, "duration": 3, "expect.hold_speed": {"until": 3}})[0].passed


def test_a_run_up_in_the_wrong_gear_waits_for_the_shift(standin, play, monkeypatch):
    monkeypatch.setattr(Chassis, "gear_for", lambda *_: 1)
    monkeypatch.setattr(run_up, "STEADY", math.inf)  # As if the speed had just crossed its aim.
    patrol = {"actors.ego.blueprint": "vehicle.nissan.patrol", "actors.ego.speed": 20 / 3.6, "duration": 3}
    assert play(patrol)[0].passed


def test_the_default_ego_is_a_calm_car(play):
    assert "vehicle.seat.leon" in play({})[2]


@needs_0_9_16
@pytest.mark.parametrize("dt", [0.05, 0.1])
def test_the_chatter_of_the_wheel_torque_does_not_reach_the_forecast(served, dt):
    scenario = load_scenario(CRUISE, {"actors.ego.speed": "29 km/h", "duration": 3, "dt": dt})
    with closing(open_simulation(scenario, **served)) as simulation:
        egos = [frame.scene[simulation.ego] for frame in simulation.frames()][1:]
    accels = [ego.dynamics.accel(ego.torque, ego.speed, 0.0) for ego in egos]
    assert np.sqrt(np.mean(np.square(accels))) < 0.3


def test_a_steady_cars_jitter_is_not_braking(play):
    """Each car jitters in its own way."""
    steady = {"duration": 10, "expect.max_braking_t_c": 3}
    verdicts = [play(steady)[0] for _ in range(3)]
    assert max(verdict.measures.decel for verdict in verdicts) > 1
    assert all(verdicts)
