"""The warning of red lights and stop signs, and the log of who runs them. Road 1 ends at its stop line, x = −12."""

import math
from functools import cache
from types import SimpleNamespace

import pytest
from pytest import approx

from carla_ssm import Actor, Monitor, Road, Scene
from carla_ssm.loop import Loop
from carla_ssm.scene import Frame
from tests.road.made import load, road

STEP = 0.05
LINE = -12 - 2.3  # the ego's x, with its bumper on the line
open_road = cache(Road.from_opendrive)


def approach(speed, light="red", decel=0.0, *, start=60.0, go_on=False, y=-1.75, **settings):
    """With `decel`, it brakes so as to stop at the line. `light` may be a function of the time; None is a stop sign."""
    monitor = Monitor(3, road=open_road("junction-lights" if light else "junction-stop"), edges="none", **settings)
    loop = Loop(SimpleNamespace(road=monitor.road), monitor)
    distance = start
    ticks = []
    accel = 0.0
    while distance > -8 and len(ticks) < 400:
        time = len(ticks) * STEP
        if decel and accel == 0 and speed**2 >= 2 * decel * distance:
            accel = -decel
        if speed == 0:
            accel = 2.5 if go_on else 0.0
        scene = Scene([Actor(1, LINE - distance, y, speed=speed, accel=accel)], time)
        signals = {"1": light(time) if callable(light) else light} if light else {}
        ticks.append(loop.step(Frame(scene.replace(signals=signals), (1,))))
        if speed == 0 and not go_on:
            break
        distance -= STEP * (speed + max(speed + accel * STEP, 0)) / 2
        speed = max(speed + accel * STEP, 0)
    return ticks


def alerts(ticks):
    return [tick.risks[0] for tick in ticks if tick.risks[0].alert != "none"]


def offences(ticks):
    return [event for tick in ticks for event in tick.events if event.kind.startswith("ran_")]


@pytest.mark.parametrize(
    ("light", "words", "kind"), [("red", "red light", "ran_red_light"), (None, "stop sign", "ran_stop_sign")]
)
@pytest.mark.parametrize("speed", [30, 50, 70])
@pytest.mark.parametrize("policy", ["human", "automated"])
def test_running_it_is_warned_of_in_time_and_logged_once(light, words, kind, speed, policy):
    ticks = approach(speed / 3.6, light, start=80, policy=policy)
    first, *_ = warned = alerts(ticks)
    assert {risk.alert for risk in warned} == {"warning"}
    assert (first.reason.startswith(words), first.cause.kind, first.threats, first.t_c) == (
        True,
        "signal",
        (),
        math.inf,
    )
    assert first.signal.distance / (speed / 3.6) == approx(first.cause.t_c)
    warned_at = next(tick.scene.time for tick in ticks if tick.risks[0] is first)
    assert offences(ticks)[0].time - warned_at >= (1 if light else 0.7)
    assert first.needed_decel < (4.5 if policy == "human" else 7)
    assert first.cause.t_c >= 1 or policy == "automated"
    assert [(event.kind, event.actor, event.detail) for event in offences(ticks)] == [(kind, 1, "signal 1")]


@pytest.mark.parametrize("light", ["red", None])
@pytest.mark.parametrize("speed", [15, 30, 70])
@pytest.mark.parametrize("decel", [1.5, 3.0])
def test_a_normal_stop_is_quiet(light, speed, decel):
    ticks = approach(speed / 3.6, light, decel, start=(speed / 3.6) ** 2 / 2 / decel + 5, go_on=light is None)
    assert alerts(ticks) == offences(ticks) == []


@pytest.mark.parametrize("light", ["green", "off", "unknown", "purple"])
def test_only_red_is_red_and_what_cannot_be_read_is_unknown(light):
    ticks = approach(14, light, start=30)
    assert alerts(ticks) == offences(ticks) == []
    assert ticks[0].risks[0].signal == ("1", "light", light.replace("purple", "unknown"), approx(30))


@pytest.mark.parametrize(("yellow_at", "runs"), [(0.5, True), (2.5, False)])
def test_a_yellow_is_warned_of_only_if_it_will_have_turned_red(yellow_at, runs):
    ticks = approach(15, lambda time: "green" if time < yellow_at else "yellow" if time < yellow_at + 3 else "red")
    assert (bool(alerts(ticks)), len(offences(ticks))) == (runs, runs)
    assert all(risk.reason.startswith("red light") for risk in alerts(ticks))


@pytest.mark.parametrize(("beyond", "runs"), [(3.0, True), (5.2, True), (6.6, False)])
def test_a_red_counts_while_the_tail_is_on_the_line_and_is_then_too_late_to_warn_of(beyond, runs):
    ticks = approach(10, lambda time: "red" if 10 * time >= 10 + beyond else "green", start=10)
    assert (alerts(ticks), len(offences(ticks))) == ([], runs)


def test_a_rolling_stop_is_warned_of_and_logged_with_its_speed():
    ticks = approach(2.5, None, start=8)
    assert alerts(ticks)
    assert [event.value for event in offences(ticks)] == [2.5]


def test_the_other_side_of_the_road_has_no_light():
    ticks = approach(14, start=30, y=1.75)
    assert alerts(ticks) == offences(ticks) == []


def test_a_policy_turns_the_warning_off_and_not_the_log():
    ticks = approach(14, start=40, policy={"signals": False})
    assert (alerts(ticks), len(offences(ticks))) == ([], 1)


def test_on_ice_it_comes_while_the_tyres_can_still_stop_the_car():
    first, *_ = alerts(approach(10, policy={"friction": 0.25}))
    assert first.needed_decel < first.available_decel < 2.5


def test_a_contact_goes_before_a_red_light():
    scene = Scene([Actor(1, LINE - 20, -1.75, speed=14), Actor(2, LINE, -1.75)]).replace(signals={"1": "red"})
    risk = Monitor(road=open_road("junction-lights")).assess(scene, 1)
    assert (risk.cause.other, risk.signal.state) == (2, "red")


def test_the_maps_objects_are_obstacles_only_if_asked():
    made = load(road(inner='<objects><object id="9" type="barrier" s="60" t="-1.75" length="2" width="3"/></objects>'))
    scene = Scene([Actor(1, 26.7, -1.75, speed=10)], 1.0)
    assert Monitor(5, road=made).update(scene, 1).t_c == math.inf
    monitor = Monitor(5, road=made, map_objects=True)
    tick = monitor.tick(scene, [1])
    (threat,) = tick.risks[0].threats
    assert (threat.kind, threat.t_c, tick.scene.label(threat.other).name) == ("obstacle", approx(3), "barrier 9")
    assert Monitor(road=made, **monitor.settings).assess(tick.scene, 1).threats == (threat,)
