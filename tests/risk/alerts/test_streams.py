"""Alerts over whole runs: quiet when nothing is wrong, early when something is, and never falsely safe."""

import math
from dataclasses import replace
from itertools import islice

import pytest

import carla_ssm as ssm
from carla_ssm.scenario import load_scenario, open_simulation
from tools.scoring import runs, streams
from tools.scoring.scores import Score, at_least

WARNING, CRITICAL = at_least("warning"), at_least("critical")

CAR = ssm.Box(4, 2)
EGO, LEAD = ssm.Actor(1, 0, 0, 0, 15, CAR), ssm.Actor(2, 20, 0, 0, 15, CAR)


def alerts(casts, monitor=None):
    monitor = monitor or ssm.Monitor()
    return [monitor.update(ssm.Scene(cast, time=1 + tick / 20), 1).alert for tick, cast in enumerate(casts)]


def test_one_tick_raises_no_warning_and_erases_none():
    assert set(alerts([EGO, replace(LEAD, accel=accel)] for accel in (0, 0, -27, 0, 3, -3, -27, 3))) <= {
        "none",
        "caution",
    }
    assert alerts([EGO, replace(LEAD, accel=accel)] for accel in [0] * 3 + [-8] * 3)[-1] in ("warning", "critical")
    braked = alerts([replace(EGO, accel=accel), replace(LEAD, speed=0)] for accel in (0, 0, -27, 0, 0))
    assert set(braked) == {"critical"}


def test_nothing_is_filtered_again_unless_the_policy_asks():
    casts = [[EGO, replace(LEAD, accel=accel)] for accel in [0] * 3 + [-8] * 20]
    first = [alerts(casts, ssm.Monitor(policy={"smoothing": lag})).index("warning") for lag in (0, 0.3)]
    assert first[0] == 3 + 2 and first[1] >= first[0] + 5  # The two ticks are the confirming.


def test_braking_that_will_do_is_quiet_and_throttle_is_not_held_for_ever():
    assert alerts([[replace(EGO, accel=-8), replace(LEAD, speed=0)]]) == ["none"]
    risk = ssm.Monitor().assess(ssm.Scene([replace(EGO, accel=4), LEAD]), 1)
    assert risk.t_c < 3 and risk.alert == "none"


def test_a_wheel_torque_alone_is_believed():
    assert alerts([[EGO, replace(LEAD, x=14, torque=-4000)]]) != ["none"]


@pytest.mark.parametrize(
    ("cast", "reason"),
    [
        ([LEAD], "missing"),
        ([replace(EGO, speed=math.nan)], "ego cannot be read"),
        ([EGO, replace(LEAD, x=math.nan)], "actor 2"),
        ([EGO, replace(LEAD, accel=math.nan)], "actor 2"),
    ],
)
def test_missing_data_is_unknown(cast, reason):
    risk = ssm.Monitor().update(ssm.Scene(cast), 1)
    assert risk.alert == "unknown" and reason in risk.reason and math.isnan(risk.t_c)


def test_unknown_hides_no_warning_and_passes_with_its_cause():
    broken = replace(LEAD, id=3, speed=math.nan)
    assert alerts([[EGO, replace(LEAD, speed=0), broken]]) == ["critical"]
    assert alerts([[EGO, LEAD], [EGO, broken], [EGO, replace(broken, x=900)], [EGO, LEAD]]) == [
        "none",
        "unknown",
        "none",
        "none",
    ]


def test_a_scene_that_is_no_newer_is_unknown():
    monitor = ssm.Monitor()
    found = [
        monitor.update(ssm.Scene([EGO, LEAD], time), ego).alert
        for time, ego in ((5, 1), (5, 2), (5, 1), (4, 1), (4.05, 1))
    ]
    assert found == ["none", "none", "unknown", "unknown", "none"]


def test_history_does_not_change_t_c():
    monitor, scene = ssm.Monitor(), ssm.Scene([EGO, replace(LEAD, accel=-6)], time=2)
    alerts([[EGO, LEAD]] * 5, monitor)
    assert monitor.update(scene, 1).t_c == monitor.assess(scene, 1).t_c == pytest.approx(math.sqrt(16 / 3))


@pytest.mark.parametrize("name", ["lead-stopped", "lead-braking", "lead-slower"])
def test_nhtsa_s_timings(name):
    assert ssm.run_scenario(f"nhtsa-fcw/{name}").passed


@pytest.mark.parametrize("lane", [-1, 1])
def test_the_mountain_road_raises_no_edge_warning(lane):
    ego = {"at": {"road": 1, "lane": lane, "s": 600 if lane < 0 else 2000}, "speed": 22, "drive": "traffic"}
    simulation = open_simulation(
        load_scenario({"name": "bends", "map": "mountain", "plant": "dynamic", "duration": 90, "actors": {"ego": ego}})
    )
    monitor = ssm.Monitor(road=simulation.road)
    risks = [monitor.update(frame.scene, 1) for frame in simulation.frames()]
    assert min(risk.t_c for risk in risks) < 2.5 and {risk.alert for risk in risks} <= {"none", "caution"}


@pytest.mark.parametrize("family", runs.CONFLICTS)
def test_conflicts_are_warned_of(family):
    score = Score(streams.built_in(family, 2, "tuning"))
    assert len(score.leads(WARNING)) == 2 and min(score.leads(WARNING)) > 0.7 and min(score.leads(CRITICAL)) > 0.4


@pytest.mark.parametrize("policy", ["human", "automated"])
@pytest.mark.parametrize("family", [runs.bends_with_oncoming, runs.gentle_cut_in])
def test_calm_traffic_is_quiet(family, policy):
    assert Score(streams.built_in(family, 1, "tuning"), policy).rate(WARNING) == 0


def test_the_traffic_manager_s_calm_traffic_is_quiet_and_its_crashes_are_warned_of(data):
    calm, careless = (Score(islice(streams.traffic_manager(data, "tuning", each), 1)) for each in ("calm", "careless"))
    assert calm.rate(WARNING) <= 0.7 and calm.rate(CRITICAL) <= 0.2 and calm.share(at_least("caution")) <= 0.15
    assert calm.conflict_rate() <= 4 and careless.collisions_listed() == 1
    assert careless.rate(WARNING) <= 1.5 and careless.warned(WARNING, 0.5) >= 0.85


def test_people_s_crashes_are_warned_of(data):
    crashes = Score(streams.hundred_car_crashes(data, "tuning"))
    assert crashes.warned(WARNING, 1.0) >= 0.85 and crashes.warned(WARNING, 1.5) >= 0.45


def test_the_alert_follows_a_plan():
    swerve = ssm.Trajectory(time=[0, 0.5, 1, 1.5, 2], x=[0, 7.5, 15, 22.5, 30], y=[0, 1, 3, 3.5, 3.5])
    ahead, beside = (ssm.Scene([EGO, replace(LEAD, x=25, y=y, speed=0)]) for y in (0, 3.5))
    for call in ("assess", "update"):
        assert [getattr(ssm.Monitor(), call)(each, 1, swerve).alert for each in (ahead, beside)] == ["none", "critical"]
    with pytest.raises(ssm.InputError, match=r"500\.0 m from the ego"):
        ssm.Monitor().assess(ssm.Scene([replace(EGO, x=500)]), 1, swerve)
