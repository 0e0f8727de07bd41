"""The alert knows how hard the car can brake, so that a driver who acts on it stops."""

import math

import pytest

import carla_ssm as ssm
from carla_ssm.adas.drivers.warned import WarnedDriver
from carla_ssm.scenario import load_scenario
from tests.runlog.made import CAR
from tools.scoring import runs, trials
from tools.scoring.validation import Tally, cross_validate, rate_interval


def approach(t_c, speed=20.0, grade=0.0, there=None, **known):
    ego = ssm.Actor(1, 0, 0, 0, speed, CAR, grade=grade)
    standing = ssm.Actor(2, speed * t_c + math.copysign(4, speed), 0, shape=CAR, grade=there or grade)
    return ssm.Scene([ego, standing]).replace(**known)


def risk_of(scene, policy=None):
    return ssm.Monitor(policy=policy).assess(scene, 1)


@pytest.mark.parametrize(
    ("scene", "policy", "available"),
    [
        (approach(2), None, 9.0),
        (approach(2), {"friction": 0.5}, 4.9),
        (approach(2), {"brakes": 6}, 6.0),
        (approach(2, friction=0.6), {"friction": 0.3}, 5.88),  # What the source knows comes first.
        (approach(2, brakes={1: 5.0, 2: 3.0}), {"brakes": 7}, 5.0),
        (approach(1, brakes={1: 5.0}), "automated", 9.0),
        (approach(2, grade=-0.12, friction=0.6), None, 9.8 * (0.6 * math.cos(0.12) - math.sin(0.12))),
        (approach(2, speed=-20, grade=-0.1), None, 9 + 9.8 * math.sin(0.1)),
        (approach(2, grade=0.1, there=-0.1), None, 9 - 9.8 * math.sin(0.1)),  # Over a crest.
    ],
)
def test_what_is_available(scene, policy, available):
    assert risk_of(scene, policy).available_decel == pytest.approx(available)


def test_the_need_is_put_beside_what_is_available():
    assert risk_of(approach(2.5, friction=0.5)).reason == "vehicle ahead, 2.5 s, needs 4.0 m/s² of 4.9"
    assert risk_of(approach(2.0, friction=0.5)).reason == "vehicle ahead, 2.0 s, braking cannot avoid it"


def test_on_snow_the_warning_comes_from_beyond_the_usual_horizon():
    due = 1.55 + 20 / (2 * 0.9 * 0.3 * 9.8)
    assert [risk_of(approach(due + late, friction=0.3)).alert for late in (-0.02, 0.02)] == ["warning", "caution"]


def test_one_car_s_weak_brakes_do_not_change_another_s_alert():
    cast = [*approach(4.0), ssm.Actor(3, 0, 50, 0, 30, CAR)]
    scene = ssm.Scene(cast).replace(brakes={3: 2.0})
    assert [ssm.Monitor().update_all(scene, egos)[0].alert for egos in ([1], [1, 3])] == ["none", "none"]


def test_a_slope_that_the_tyres_cannot_hold_is_critical():
    assert risk_of(approach(5, speed=5, grade=-0.2, friction=0.1)).alert == "critical"


@pytest.mark.parametrize("speed", [15, 80])
def test_the_policy_s_own_driver_stops(speed):
    assert trials.stops(load_scenario(runs.standing_car(speed / 3.6)), WarnedDriver(1.2, 5.5, 0.0), None)


def test_a_driver_stops_on_a_wet_descent():
    scenario = load_scenario("terrain/descent-stopped-car", {"speed": "80 km/h", "grip": 0.6})
    assert trials.stops(scenario, WarnedDriver(1.0, 10.0, 0.0), None)


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_brisk_lane_change_is_no_edge_warning(side):
    assert not trials.is_warned(runs.lane_change(side, 30), None)


def test_a_stored_run_keeps_the_friction_and_the_brakes(tmp_path):
    from carla_ssm.risk.tick import Tick
    from carla_ssm.runlog.scenes import SceneReader, SceneWriter

    scenes = [approach(2), approach(2, friction=0.6, brakes={1: 5.5}, time=1.0), approach(2, friction=0.6, time=2.0)]
    with (tmp_path / "scenes.mcap").open("wb") as stream:
        writer = SceneWriter(stream)
        for scene in scenes:
            writer.add(Tick(scene, None, ()), None)
        writer.write(writer.take())
        writer.finish()
    read = [each.frame.scene for each in SceneReader(tmp_path / "scenes.mcap", False).read()]
    assert math.isnan(read[0].friction)
    assert [(each.friction, each.brakes) for each in read[1:]] == [(0.6, {1: 5.5}), (0.6, {})]


def test_cross_validation_scores_a_vehicle_by_the_others_choice():
    quiet, noisy = Tally(0, 10.0, (1.0,)), Tally(5, 10.0, (2.0,))
    found, choices = cross_validate({1.0: {7: quiet, 8: quiet}, 2.0: {7: noisy, 8: quiet}}, budget=0.1)
    assert choices == [2.0, 1.0] and found == Tally(5, 20.0, (2.0, 1.0))
    assert rate_interval(1, 1.0) == pytest.approx((0.0253, 5.572), rel=2e-3)  # from the published tables
