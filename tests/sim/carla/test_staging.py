"""A scenario is played in CARLA as it is written, or else its case is an error."""

import math
from contextlib import closing

import carla
import pytest

import carla_ssm as ssm
from carla_ssm.scenario import load_scenario, open_simulation
from carla_ssm.sim.carla import run_up, session
from tools.standin.compare import outcome, protocol_scenarios

CRUISE = {
    "map": "straight",
    "duration": 3,
    "actors": {
        "ego": {"at": {"road": 1, "lane": -1, "s": 50}, "speed": 10},
        "lead": {"at": {"road": 1, "lane": -1, "s": 100}, "speed": 12},
    },
    "expect": {"collision": False},
}


@pytest.fixture
def served(standin):
    return {"sim": "carla", "host": standin.host, "port": standin.port}


def staging_error(scenario, controller=None, **options):
    verdict = ssm.run_scenario(scenario, controller, **options)
    assert (verdict.passed, verdict.invalid) == (False, True), verdict
    return verdict.error


@pytest.mark.parametrize("scenario", protocol_scenarios())
def test_with_no_controller_each_protocol_fails_as_on_the_built_in_simulator(free, scenario):
    builtin = outcome(scenario)
    driven = outcome(scenario, sim="carla", **free)
    assert (builtin.passed, driven.passed, driven.error) == (False, False, "")
    assert driven.impact == pytest.approx(builtin.impact, abs=0.2, nan_ok=True)
    assert driven.speed == pytest.approx(builtin.speed, abs=1 / 3.6)


def test_a_slope_of_thirty_degrees_is_staged(served):
    assert not ssm.run_scenario("paper/experiment-3-following", overrides={"duration": 2}, **served).invalid


def test_the_jitter_of_the_first_ticks_is_not_taken_for_braking(served):
    """Each car jitters in its own way. The peaks' root mean square is 0.4 m/s², or 1.4 if the estimator starts cold."""
    peaks = [ssm.run_scenario(CRUISE, overrides={"duration": 0.2}, **served).measures.decel for _ in range(10)]
    assert math.hypot(*peaks) / math.sqrt(len(peaks)) < 0.7


def test_a_road_whose_ground_comes_late_is_waited_for(standin, served):
    standin.standin.ask("world", {"cooking_frames": 30})
    assert ssm.run_scenario(CRUISE, **served)


def test_a_road_that_never_gets_its_ground_is_an_error(standin, served, monkeypatch):
    monkeypatch.setattr(run_up, "GROUND_TIMEOUT", 0.2)
    standin.standin.ask("world", {"cooking_frames": 10**9})
    assert "ego fell" in staging_error(CRUISE, **served)


def test_without_verges_a_car_that_leaves_the_road_falls_and_that_is_an_error(served, monkeypatch):
    monkeypatch.setattr(session, "with_verges", lambda road: road.opendrive)
    leaving = {"at": {"x": 100, "y": -1.75, "heading": -0.5}, "speed": 8}
    for name in ("ego", "lead"):
        scenario = {**CRUISE, "duration": 6, "actors": {"ego": CRUISE["actors"]["ego"], name: leaving}}
        assert f"{name} fell at" in staging_error(scenario, **served)


@pytest.mark.parametrize("ignored", ["set_actor_target_velocity", "set_actor_transform"])
def test_a_server_that_ignores_a_command_gives_an_error(standin, served, ignored):
    standin.standin.ask("ignore", [ignored])
    assert "not staged" in staging_error(CRUISE, **served)


def test_a_speed_that_the_car_cannot_hold_is_an_error(served):
    message = staging_error(CRUISE, overrides={"actors.ego.speed": 110}, **served)
    assert "and not at the scenario's 396.0 km/h" in message


def test_a_script_that_the_ego_cannot_follow_is_an_error(served):
    braking = {"actors.ego.speed": 25, "actors.ego.schedule": [{"time": 0.5, "accel": -14}]}
    assert "ego cannot keep to its script" in staging_error(CRUISE, overrides=braking, **served)


@pytest.mark.parametrize(
    ("meddle", "error"),
    [
        (lambda world, lead: lead.destroy(), "refused ApplyTransform"),
        (lambda world, lead: world.tick(), "another client ticked"),
        (lambda world, lead: lead.set_simulate_physics(False), "m from where its script puts it"),
    ],
)
def test_meddling_with_the_world_is_an_error(served, meddle, error):
    class Meddler:
        def connect(self, world, vehicle):
            self.world = world

        def step(self, scene, risk):
            if scene.frame == 10:
                (lead,) = [each for each in self.world.get_actors() if each.attributes["role_name"] == "scenario"]
                meddle(self.world, lead)

    assert error in staging_error(CRUISE, Meddler, **served)


def test_a_suite_goes_on_after_a_case_that_was_not_staged(standin, tmp_path):
    scenario = {**CRUISE, "parameters": {"speed": 10}, "grid": {"speed": [110, 10]}}
    scenario["actors"] = {"ego": {**CRUISE["actors"]["ego"], "speed": "$speed"}}
    result = ssm.run_suite(scenario, "none", sim="carla", servers=[f"{standin.host}:{standin.port}"])
    assert [case.passed for case in result.cases] == [False, True]


def test_a_blueprint_that_turns_out_larger_than_its_table_is_replaced(standin, served):
    def ego_length():
        with closing(open_simulation(load_scenario("ncap/ccrs"), **served)) as simulation:
            return next(simulation.frames()).scene[simulation.ego].shape.length

    assert ego_length() == pytest.approx(4.19)
    standin.standin.ask("world", {"sizes": {"vehicle.seat.leon": (5.59, 2.15, 2.05)}})
    assert abs(ego_length() - 4.358) < 0.6


def test_a_walker_stands_on_the_sidewalk_and_the_weather_is_put_back(standin, served):
    scenario = load_scenario("ncap/cpna", {"weather": "hardrainnoon"})
    with closing(open_simulation(scenario, **served)) as simulation:
        frames = simulation.frames()
        next(frames)
        next(frames)
        world, _ = simulation.stack_link.open()
        (walker,) = world.get_actors().filter("walker.*")
        assert walker.get_location().z == pytest.approx(0.93 + 0.1524)
        assert world.get_weather().precipitation == carla.WeatherParameters.HardRainNoon.precipitation
    assert standin.client.get_world().get_weather().precipitation == 0


def test_weather_that_carla_lacks_is_bad_input(served):
    with pytest.raises(ssm.InputError, match="ClearNoon"):
        ssm.run_scenario(CRUISE, overrides={"weather": "Hail"}, **served)


def test_the_ego_can_reverse_from_the_start(served, tmp_path):
    backing = {"ego": {"at": {"x": 100, "y": -1.75}, "speed": -3}}
    assert ssm.run_scenario({**CRUISE, "actors": backing}, out=tmp_path / "run", **served)
    last = ssm.load_run(tmp_path / "run").ticks.iloc[-1]
    assert math.dist((last.x, last.speed), (91, -3)) < 0.3
