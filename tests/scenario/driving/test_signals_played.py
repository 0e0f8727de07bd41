"""Lights in scenarios, the traffic that obeys them, and the expectations on them."""

import math

import numpy as np
import pytest

from carla_ssm import Env, InputError, analyze, load_run, run_scenario
from carla_ssm.adas.program import _tick_lines
from carla_ssm.risk.offences import Offences
from carla_ssm.scenario import load_scenario, open_simulation

EGO = {"at": {"road": 1, "lane": -1, "s": 200}, "speed": 14, "route": "straight"}


def scenario(**keys):
    return {"name": "signals", "map": "junction-lights", "duration": 6, "dt": 0.1, "actors": {"ego": EGO}, **keys}


def scenes(**keys):
    return [frame.scene for frame in open_simulation(load_scenario(scenario(**keys))).frames()]


def test_phases_repeat_or_end_in_a_state_and_the_rest_follow_the_default():
    signals = {1: [{"green": 1}, {"state": "Red", "duration": "500 ms"}], 2: [{"off": 2}, "yellow"], "default": "cycle"}
    played = scenes(signals=signals, duration=16)
    shown = [[played[tick].signals[light] for tick in (0, 9, 10, 15, 20, 100, 150)] for light in "1234"]
    assert shown == [
        ["green", "green", "red", "green", "green", "red", "green"],
        ["off", "off", "off", "off", "yellow", "yellow", "yellow"],
        ["green", "green", "green", "green", "green", "yellow", "red"],
        ["red", "red", "red", "red", "red", "red", "green"],
    ]


@pytest.mark.parametrize(
    ("signals", "words"),
    [
        ({9: "red"}, "has no such signal"),
        ("blue", "must be 'red'"),
        ({1: ["red", "green"]}, "only the last phase"),
        ({1: {"red": 2, "green": 3}}, "list the phases in their order"),
        ({1: [{"red": 0}]}, "greater than 0"),
    ],
)
def test_a_mistake_is_named(signals, words):
    with pytest.raises(InputError, match=words):
        scenes(signals=signals)


def test_without_the_key_nothing_changes():
    keys = {"traffic": 12, "duration": 8}
    plain = scenes(map="junction", **keys)[-1].rows
    for name in ("junction-lights", "junction-stop"):
        last = scenes(map=name, **keys)[-1]
        assert set(last.signals.values()) == {"off"}
        for field in plain.dtype.names:
            np.testing.assert_array_equal(last.rows[field], plain[field])
    assert run_scenario(scenario(map="junction-stop", expect={"max_warnings": 0}))


@pytest.mark.parametrize("name", ["junction-lights", "junction-stop"])
def test_traffic_obeys_and_gets_through(name):
    parked = {"ego": {"at": {"x": -40, "y": 20}}}
    simulation = open_simulation(
        load_scenario(scenario(map=name, signals="cycle", traffic=24, duration=70, actors=parked))
    )
    offences = Offences(simulation.road)
    events = []
    crossed = set()
    for frame in simulation.frames():
        events += [*offences.find(frame.scene), *(event for event in frame.events if event.kind == "collision")]
        rows = frame.scene.rows
        crossed.update(rows["id"][(abs(rows["x"]) < 10) & (abs(rows["y"]) < 10)].tolist())
    assert events == []
    assert len(crossed) >= 10


def on_lane(road, lane, s, route):
    return {"at": {"road": road, "lane": lane, "s": s}, "speed": 8, "drive": "traffic", "route": route}


def test_one_who_waits_at_a_red_between_two_junctions_does_not_hold_up_the_green(data):
    actors = {"ego": on_lane(13, -1, 15, "straight"), "green": on_lane(20, 4, 50, "straight")}
    town = str(data / "towns/Town10HD_Opt.xodr")
    last = scenes(map=town, signals={950: "red", "default": "green"}, actors=actors, duration=14)[-1]
    assert last[1].speed == 0 and last[2].x < -70


def test_a_queue_for_a_red_does_not_reach_back_into_the_junction_before(data):
    actors = {f"car{number}": on_lane(20, 4, 10 + 9 * number, "straight") for number in range(5)}
    town = str(data / "towns/Town10HD_Opt.xodr")
    last = scenes(map=town, signals={960: "red", "default": "green"}, actors=actors, duration=25)[-1]
    assert sum(car.x < -66 for car in last) >= 2 and not any(-66 < car.x < -29 for car in last)


def test_a_stop_sign_gives_way_to_the_main_road():
    actors = {
        "ego": {
            **EGO,
            "at": {"road": 1, "lane": -1, "s": 246},
            "speed": 0,
            "drive": "traffic",
            "schedule": [{"time": 0, "speed": 10}],
        },
        "main": {**EGO, "at": {"road": 2, "lane": -1, "s": 190}, "drive": "traffic"},
    }
    played = scenes(map="junction-stop", signals="cycle", actors=actors, duration=12)
    assert min(scene[2].speed for scene in played) > 13.5
    assert played[-1][1].x > 0


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        ({"signals": "green", "expect": {"max_red_lights": 0}}, 0),
        ({"signals": "red", "expect": {"max_red_lights": 0}}, 1),
        ({"signals": "unknown", "expect": {"max_red_lights": 0}}, math.nan),
        ({"map": "junction-stop", "expect": {"max_stop_signs": 0}}, 1),
        ({"expect": {"max_speeding": 0}}, 14 - 50 / 3.6),
        ({"map": "junction", "expect": {"max_speeding": 0}}, math.nan),
    ],
)
def test_expectations(keys, value):
    verdict = run_scenario(scenario(**keys))
    assert (verdict.checks[0].value, verdict.passed) == (pytest.approx(value, nan_ok=True), value == 0)


def test_a_stored_run_keeps_its_lights_and_says_who_ran_one(tmp_path):
    keys = {"signals": {1: [{"green": 2}, {"red": 3}]}, "actors": {"ego": {"at": {"x": -40, "y": 20}}, "runner": EGO}}
    run_scenario(scenario(**keys), out=tmp_path / "run")
    for run in (load_run(tmp_path / "run"), analyze(tmp_path / "run")):
        assert [frame.scene.signals for frame in run.frames()] == [scene.signals for scene in scenes(**keys)]
        assert next(run.frames(4.0)).scene.signals["1"] == "red"
        assert run.events.actor[run.events.kind == "ran_red_light"].tolist() == [2]


@pytest.mark.parametrize("name", ["late-yellow", "stop-sign"])
def test_the_shipped_cases_fail_a_driver_who_ignores_signals_and_pass_one_who_obeys(name):
    assert not run_scenario(f"signals/{name}", overrides={"dt": 0.1})
    verdict = run_scenario(f"signals/{name}", overrides={"dt": 0.1, "actors.ego.drive": "traffic"})
    assert verdict, verdict.reason


def test_an_environment_and_a_program_are_told_of_the_next_signal():
    env = Env(scenario(signals="red"))
    _, info = env.reset()
    assert info["signal"] == ("1", "light", "red", pytest.approx(47.7))
    lines = list(_tick_lines(0, env.scene, info["risk"]))
    assert ("signal", *info["signal"]) in lines
    assert env.step([0, 0])[-1]["signal"].distance == pytest.approx(46.3)
