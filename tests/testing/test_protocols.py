"""With no controller, each case meets its target where the protocol says."""

import cmath
import math

import pytest

from carla_ssm import Command, run_scenario, run_suite
from carla_ssm.scenario import open_simulation
from carla_ssm.testing.suite.cases import make_cases

LENGTH = 4.358
WIDTH = 1.815
TARGET_LENGTH = 4.023
TARGET_WIDTH = 1.712


def impacts(name):
    """For each case: its point, the time, and the target's centre and heading from the middle of the ego's front.

    The time is from the end of the lead-in, by which the duration has grown.
    """
    shortest = make_cases(name, {"lead_in": 0})[0].scenario.duration
    for case in make_cases(name, {}):
        *_, last = open_simulation(case.scenario).frames()
        (event,) = last.events
        assert (event.kind, event.actor, event.other) == ("collision", 1, 2), case.point
        ego = last.scene[1]
        target = last.scene[2]
        late = last.scene.time - event.time
        centres = [complex(each.x, each.y) - cmath.rect(each.speed * late, each.heading) for each in (ego, target)]
        heading = ego.heading - ego.speed * ego.curvature * late
        seen = (centres[1] - centres[0]) * cmath.rect(1, -heading) - LENGTH / 2
        time = event.time - (case.scenario.duration - shortest)
        yield case.point, time, seen, cmath.rect(1, target.heading - heading)


@pytest.mark.parametrize("name", ["ncap/ccrs", "ncap/ccrm"])
def test_rear_impacts_have_their_overlap(name):
    for point, time, target, _ in impacts(name):
        covered = min(WIDTH / 2, target.imag + TARGET_WIDTH / 2) - max(-WIDTH / 2, target.imag - TARGET_WIDTH / 2)
        assert covered == pytest.approx(min(abs(point["overlap"]) / 100 * WIDTH, TARGET_WIDTH), abs=0.01)
        assert target.imag * point["overlap"] > -1e-3
        assert time == pytest.approx(5, abs=0.01)


def test_ccrb_hits_at_the_protocols_times_but_for_the_brakes_lag():
    assert [time - 2 - 0.15 for _, time, *_ in impacts("ncap/ccrb")] == pytest.approx([3.46, 2.0, 6.32, 4.04], abs=0.02)


@pytest.mark.parametrize("name", ["ncap/cpna", "ncap/cpnco", "ncap/cpla", "ncap/cbna"])
def test_walkers_and_cyclists_are_hit_at_their_share_of_the_width(name):
    for point, _, target, _ in impacts(name):
        assert target.imag / WIDTH + 0.5 == pytest.approx(point.get("impact", 50) / 100, abs=0.01)


def test_a_crossing_car_is_hit_at_a_quarter_of_its_length():
    for _, _, target, heading in impacts("ncap/cccscp"):
        assert abs(target + heading * TARGET_LENGTH / 4 - TARGET_WIDTH / 2) < 0.01


def test_the_turning_ego_meets_the_targets_corner_with_the_middle_of_its_front():
    for _, _, target, heading in impacts("ncap/ccftap"):
        assert abs(target + heading * complex(TARGET_LENGTH / 2, TARGET_WIDTH / 2)) < 0.1


def test_the_cut_in_is_just_inside_what_must_be_avoided():
    for case in make_cases("un-r157", {}):
        for scene in (frame.scene for frame in open_simulation(case.scenario).frames()):
            ego = scene[1]
            other = scene[2]
            wheel = complex(other.x, other.y) + cmath.rect(1, other.heading) * complex(1.38, -0.95)
            if wheel.imag <= ego.y + 1.75 - 0.3:
                break
        closing = case.point["closing"] / 3.6
        assert scene.time - case.scenario.actors["intruder"].schedule[0].time >= 0.72
        assert 0 <= (other.x - ego.x - 4.6) / closing - (closing / 12 + 0.35) < 0.15, case.point


class WarnThenBrake:
    def __init__(self, warn=2.4, brake=1.4, decel=8.0):
        self.limits = (warn, brake, decel)
        self.least = math.inf

    def step(self, scene, risk):
        warn, brake, decel = self.limits
        if threat := risk.first(["vehicle", "walker"]):
            self.least = min(self.least, threat.t_c)
        self.warning = self.least < warn
        return Command(accel=-decel) if self.least < brake else None


def test_un_r152_can_be_passed_and_has_its_limits():
    result = run_suite("un-r152", WarnThenBrake)
    assert result, result
    limits = [3.6 * check.limit for case in result.cases for check in case.checks if check.name == "max_impact_speed"]
    assert limits == pytest.approx([0, 0, 20, 45, 0, 0, 0, 0, 35, 10])


@pytest.mark.parametrize(("speed", "laden", "limit"), [(60, 1, 0), (62, 0, 0), (62, 1, 10), (73, 0, 30), (80, 0, 35)])
def test_un_r152s_limit_for_a_moving_car_goes_by_the_relative_speed(speed, laden, limit):
    (case,) = make_cases("un-r152/moving-car", {"speed": speed, "laden": laden})
    assert 3.6 * case.scenario.expect.max_impact_speed == pytest.approx(limit)


@pytest.mark.parametrize(
    ("parameters", "reason"),
    [
        ({"warn": 2.0}, "warning before braking 0.6 s"),
        ({"warn": 3.0, "brake": 2.0, "decel": 4.5}, "peak deceleration 4.5"),
        ({"brake": 0.7}, "impact speed"),
    ],
)
def test_un_r152_fails_each_shortcoming(parameters, reason):
    assert run_scenario("un-r152/stationary-car", WarnThenBrake, parameters=parameters).reason.startswith(reason)


@pytest.mark.parametrize("name", ["un-r152", "manoeuvres"])
def test_with_no_controller_the_ego_is_the_first_to_collide(name):
    for case in make_cases(name, {}):
        frames = open_simulation(case.scenario).frames()
        first = next(event for frame in frames for event in frame.events if event.kind == "collision")
        assert first.actor == 1, (case.scenario.name, case.point)
