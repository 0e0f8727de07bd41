from pathlib import Path

import pytest

from carla_ssm import Actor, Box, Command, Monitor, Scene, run_scenario, run_suite
from carla_ssm.adas import controller_factory


def test_ccrs_fails_with_no_controller_and_passes_with_aeb():
    corners = {"speed": [10, 30, 50], "overlap": [-50, 100]}
    assert len(run_suite("ncap/ccrs", "none", overrides=corners).failures) == 6
    assert run_suite("ncap/ccrs", "aeb", step_timeout=None)


@pytest.mark.parametrize("name", ["ccrm", "ccrb", "ccftap", "cccscp", "cpna", "cpnco", "cpla", "cbna"])
def test_aeb_avoids_each_ncap_threat(name):
    verdict = run_scenario(f"ncap/{name}", "aeb")
    assert verdict, verdict.reason


@pytest.mark.parametrize("controller", ["aeb", "elk"])
def test_no_intervention_without_cause(controller):
    assert run_suite("nuisance", controller, step_timeout=None)


@pytest.mark.parametrize("name", ["ncap/cccscp", "terrain/bend-stopped-car"])
def test_t_c_sees_what_plain_ttc_misses(name):
    assert run_scenario(name, "aeb", overrides={"speed": 60})
    assert not run_scenario(name, "aeb-ttc", overrides={"speed": 60})


def test_plain_ttc_does_for_a_stopped_car_straight_ahead():
    assert run_scenario("ncap/ccrs", "aeb-ttc")


def test_elk_keeps_to_the_road():
    suites = ["ncap/elk-road-edge", "terrain/bend-run-wide"]
    assert run_suite(suites, "elk", overrides={"speed": 72})
    assert not any(run_suite(suites, "none", overrides={"speed": 72}).cases)


def test_acc_follows_a_braking_lead_to_a_stop_and_a_cut_in_at_a_distance():
    following = {"expect.min_gap": 2, "expect.max_decel": 5, "expect.hold_speed.until": 0}  # It opens the gap first.
    assert run_suite("ncap/ccrb", "acc", overrides=following)
    assert run_scenario("examples/cut-in", "acc").measures.gap > 5


def test_the_monitors_warnings_meet_nhtsas_timings():
    assert run_suite("nhtsa-fcw")


REVERSING = Path(__file__).parents[1] / "risk" / "cases" / "reversing.yaml"


@pytest.mark.parametrize("controller", ["aeb", "aeb-ttc"])
@pytest.mark.parametrize("speed", ["-3 km/h", "-20 km/h"])
def test_aeb_stops_in_reverse(controller, speed):
    overrides = {"actors.ego.speed": speed, "duration": 14}
    assert not run_scenario(REVERSING, "none", overrides=overrides)
    assert run_scenario(REVERSING, controller, overrides=overrides)


@pytest.mark.parametrize("plant", ["kinematic", "dynamic"])
def test_a_negative_accel_brakes_in_reverse_and_the_car_stays_stopped(plant):
    speeds = []

    class Brake:
        def step(self, scene, risk):
            speeds.append(scene[risk.ego].speed)
            return Command(accel=-8)

    assert run_scenario(REVERSING, Brake, overrides={"plant": plant, "duration": 2})
    assert speeds == sorted(speeds) and speeds[0] < -2 and set(speeds[15:]) == {0}


def answers(others, seconds=1.0):
    """The warning and the command of `aeb` on each tick, at 15 m/s. `others` gives the actors at a time."""
    aeb = controller_factory("aeb")()
    monitor = Monitor()
    for time in (tick / 20 for tick in range(round(seconds * 20))):
        scene = Scene([Actor(1, 15 * time, 0, speed=15, shape=Box(4, 2)), *others(time)], time=time)
        command = aeb.step(scene, monitor.update(scene, 1))
        yield aeb.warning, command is not None


def test_aeb_ignores_a_ghost_but_not_a_car_that_stays():
    def appears(until):
        return lambda time: [Actor(2, 25, 0, shape=Box(4, 2))] if 0.1 <= time < until else []

    assert set(answers(appears(until=0.55))) == {(False, False)}
    assert list(dict.fromkeys(answers(appears(until=1)))) == [(False, False), (True, False), (True, True)]


def test_aeb_warns_of_a_sudden_threat_before_it_brakes_and_brakes_on_through_a_lost_track():
    def child(time):
        is_seen = 0.1 <= time < 0.4 or time >= 0.7
        return [Actor(2 + (time > 0.5), 18, time - 1, 1.57, 1, kind="walker")] if is_seen else []

    assert list(answers(child)) == [(False, False)] * 2 + [(True, False)] * 2 + [(True, True)] * 16


def test_aeb_waits_with_a_graze_that_may_be_the_sensors_error():
    def parked(aside):
        return lambda time: [Actor(2, 28, aside, shape=Box(4, 2))]

    assert not any(brakes for _, brakes in answers(parked(1.9)))
    assert any(brakes for _, brakes in answers(parked(1.6)))


def test_elk_lets_a_driver_change_into_a_free_lane():
    overrides = {"lead_in": 0, "actors.target.at.s": 400}
    assert run_scenario("ncap-2026/elk-overtaking-car", "elk", overrides=overrides).measures.interventions == 0
