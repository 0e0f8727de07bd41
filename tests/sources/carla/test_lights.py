"""CARLA's lights: in real recordings, read live by the real client, and set by a scenario."""

import itertools
import re

import carla
import pytest

import carla_ssm as ssm
from carla_ssm.sources.carla.recorder import RecorderSource

COLOURS = {carla.TrafficLightState.Red: "red", carla.TrafficLightState.Green: "green"}


def lights(world):
    return {light.get_opendrive_id(): light for light in world.get_actors().filter("traffic.traffic_light")}


@pytest.mark.parametrize("name", ["sr2020_two_vehicles.log", "sr2021_lane_center.log", "tk_town01_walkers.rec"])
def test_a_real_recordings_lights_are_matched_so_that_each_junction_has_one_green(data, name):
    source = RecorderSource(data / "recordings" / name, data / "maps/Town01.xodr")
    for frame in itertools.islice(source.frames(), 5, 200, 20):
        states = frame.scene.signals
        assert (len(states), set(states.values()) <= {"red", "yellow", "green"}) == (36, True)
        lit = [sum(states[each.lights[0]] != "red" for each in group) for group in source.road.furniture.groups]
        assert max(lit) <= 1


def test_lights_that_the_map_lacks_are_unknown(data):
    frame = next(RecorderSource(data / "recordings/tk_town01_walkers.rec", "junction-lights").frames())
    assert set(frame.scene.signals.values()) == {"unknown"}
    assert any("36 of CARLA's 36 traffic lights" in event.detail for event in frame.events)


def test_live_lights_cost_no_call(standin):
    world = standin.load("junction-lights").world
    ego = standin.spawn(-40, role="hero")
    with ssm.attach(world, ego, sensors=False) as live:
        standin.tick(2, live.update)
        handles = lights(world)
        assert live.scene.signals == {key: COLOURS[light.state] for key, light in handles.items()}
        handles["1"].set_state(carla.TrafficLightState.Red)
        handles["2"].set_state(carla.TrafficLightState.Unknown)
        standin.tick()
        standin.standin.ask("calls")
        risk = standin.tick(5, live.update)
        assert standin.standin.ask("calls") == {"tick_cue": 5}
    assert (risk.signal[:3], live.scene.signals["2"]) == (("1", "light", "red"), "unknown")


def test_a_stop_sign_that_only_the_level_has_joins_the_map(standin, tmp_path):
    world = standin.load("junction-stop").world
    bare = ssm.Road.from_text(re.sub("<signals>.*?</signals>", "", standin.road.opendrive, flags=re.DOTALL))
    ego = standin.spawn(-40, role="hero")
    with ssm.attach(world, ego, tmp_path / "run", sensors=False, road=bare) as live:
        risk = standin.tick(2, live.update)
    assert (risk.signal.kind, risk.signal.distance) == ("stop", pytest.approx(28 - 2.4, abs=0.1))
    assert [sign.kind for sign in ssm.load_run(tmp_path / "run").road.signals.values()] == ["stop", "stop"]


class Watches:
    def __init__(self):
        self.seen = []

    def connect(self, world, vehicle):
        self.light = lights(world)["1"]

    def step(self, scene, risk):
        self.seen.append((scene.signals["1"], COLOURS[self.light.state]))


SCENARIO = {
    "name": "lights",
    "map": "junction-lights",
    "duration": 1,
    "signals": {1: [{"red": 0.5}, "green"]},
    "actors": {"ego": {"at": {"road": 1, "lane": -1, "s": 100}}},
}


def test_a_scenario_sets_the_servers_lights_and_gives_them_back(standin, free):
    watcher = Watches()
    assert ssm.run_scenario(SCENARIO, lambda: watcher, sim="carla", **free).error == ""
    assert [pair for pair, _ in itertools.groupby(watcher.seen)] == [
        ("red", "red"),
        ("green", "red"),
        ("green", "green"),
    ]
    standin.connect()
    standin.world.wait_for_tick()
    standin.world.wait_for_tick()
    assert not any(light.is_frozen() for light in lights(standin.world).values())


def test_a_server_that_ignores_them_makes_the_case_invalid(standin, free):
    standin.standin.ask("ignore", ["set_traffic_light_state"])
    assert "traffic lights do not show" in ssm.run_scenario(SCENARIO, sim="carla", **free).error
