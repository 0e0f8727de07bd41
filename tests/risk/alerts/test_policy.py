"""The policy's rules, one by one, at both sides of each threshold."""

import math

import pytest

import carla_ssm as ssm
from carla_ssm.risk.alerts.policy import Policy, load_policy
from carla_ssm.risk.alerts.rules import QUIET, Alert, Evidence, Hysteresis, PredictedConflict, judge

POLICY = Policy()


def clue(t_c, closing, kind="vehicle", bearing=0.0, agreed=True, **more):
    threat = ssm.Threat(kind, None if kind.startswith("road") else 2, t_c, closing / 2, (0, 0), bearing, closing)
    return PredictedConflict(
        threat, agreed, **{"needed_decel": closing / (2 * t_c) if t_c else math.inf, "closing_now": closing} | more
    )


def level(speed, *clues, decel=0.0, junction=False):
    return judge(Evidence(speed, decel, junction, list(clues)), POLICY).level


def turning_point(wanted, speed, closing, outlook=None, **more):
    """The t_c, to 5 ms, from which the level is at least the wanted one."""
    order = ["none", "caution", "warning", "critical"]
    times = [step / 200 for step in range(1, 601)]
    raised = [
        t_c
        for t_c in times
        if order.index(level(speed, clue(t_c, closing, **more), **outlook or {})) >= order.index(wanted)
    ]
    assert raised == times[: len(raised)]  # Sooner is never calmer.
    return pytest.approx(max(raised, default=0), abs=0.006)


@pytest.mark.parametrize(
    ("speed", "closing", "more", "warning", "critical"),
    [
        (12, 12, {}, 1.2 + 12 / 9, 0.6 + 12 / 12),  # reaction time + closing speed / (2 · deceleration)
        (30, 30, {}, 2.7, 2.0),  # capped
        (3, 3, {}, 3 / 9, 3 / 12),  # a harmless impact gets no time to react
        (6.75, 6.75, {}, 0.6 + 6.75 / 9, 0.3 + 6.75 / 12),  # and half the severity gets half of it
        (10, 10, {"closing_now": 3.5}, 0.6 + 10 / 9, 0.3 + 10 / 12),
        (20, 2, {}, 1.2 + 2 / 9, 0.6 + 2 / 12),  # any touch is serious at speed
        (5, 5, {"kind": "walker"}, 1.2 + 5 / 9, 0.6 + 5 / 12),
        (9, 25, {}, 1.2 + 9 / 9, 0.6 + 9 / 12),  # head on, the ego can only take its own speed away
        (12, 12, {"needed_decel": 1.5}, 1.2 / (1 - 1.5 / 4.5), 0.6 / (1 - 1.5 / 6)),  # a little braking lets it pass
        (20, 0.4, {}, 0, 0),
        (-12, 12, {"bearing": 3}, 1.2 + 12 / 9, 0.6 + 12 / 12),  # reversing
        (-12, 12, {"bearing": -3}, 1.2 + 12 / 9, 0.6 + 12 / 12),
        (-12, 9, {"bearing": 1.0}, 1.0, 0),
        (-3, 3, {"kind": "walker", "crossing": True, "bearing": 3}, 1.4, 1.4),
        (-4, 1, {"kind": "road_left"}, 1.2, 0),
        (12, 9, {"bearing": -2.2}, 1.0, 0),  # from behind
        (12, 12, {"bearing": 2.0}, 1.2 + 12 / 9, 0.6 + 12 / 12),
        (0.4, 9, {}, 1.0, 0),  # standing
        (0, 3.4, {}, 0, 0),
        (3, 3, {"kind": "cyclist", "crossing": True}, 2.0, 1.4),
        (3, 3, {"kind": "walker", "crossing": True}, 1.4, 1.4),
        (12, 12, {"kind": "walker", "crossing": True}, 1.2 + 12 / 9, 0.6 + 12 / 12),
        (0.9, 0.9, {"kind": "cyclist", "crossing": True}, 2.0, 0.9 / 12),
        (12, 12, {"agreed": False}, 0, 0),
        (12, 12, {"agreed": False, "outlook": {"junction": True}}, 0.7, 0),
        (12, 12, {"outlook": {"decel": 2.0}}, 0.6 + 12 / 9, 0.6 + 12 / 12),  # the driver has reacted
        (12, 12, {"outlook": {"decel": 1.9}}, 1.2 + 12 / 9, 0.6 + 12 / 12),
        (4, 1, {"kind": "road_left"}, 1.2, 0),
        (3.9, 1, {"kind": "road_left"}, 0, 0),
        (13.9, 1, {"kind": "road_left", "outlook": {"junction": True}}, 0, 0),
        (14, 1, {"kind": "road_left", "outlook": {"junction": True}}, 1.2, 0),
        (20, 10, {"kind": "road_right"}, 1.2, 1.2),
        (20, 9.9, {"kind": "road_right"}, 1.2, 0),
        (20, 10, {"kind": "road_right", "agreed": False}, 0, 0),
    ],
)
def test_when_each_level_begins(speed, closing, more, warning, critical):
    assert turning_point("warning", speed, closing, **more) == warning
    assert turning_point("critical", speed, closing, **more) == critical


def test_when_caution_begins():
    assert turning_point("caution", 1, 1) == 3
    assert turning_point("caution", 12, 12, agreed=False) == 1.4
    assert turning_point("caution", 12, 1, kind="road_left") == 2.4
    assert turning_point("caution", 12, 1, kind="road_left", agreed=False) == 1.2
    assert turning_point("caution", 3, 1, kind="road_left", agreed=False) == 0
    assert level(12) == "none"


def test_an_edge_is_critical_once_braking_comes_too_late():
    early = Policy(edge_time=3)
    levels = [judge(Evidence(20, 0, False, [clue(t_c, 12, "road_left")]), early).level for t_c in (1.59, 1.61)]
    assert levels == ["critical", "warning"]  # 0.6 + 12 / (2 · 6)


def test_already_touching():
    assert [level(10, clue(0, closing)) for closing in (0.4, 0.6)] == ["caution", "critical"]
    assert [level(10, clue(0, closing, "road_left")) for closing in (0.4, 0.6)] == ["caution", "warning"]


def test_a_bend_that_is_too_tight():
    bends = [clue(1.8, 5, "road_right", agreed=False, bend_accel=accel) for accel in (6.9, 7.0)]
    assert [level(25, bend) for bend in bends] == ["none", "warning"] and level(25, bends[1], decel=2) == "none"
    assert (
        judge(Evidence(25, 0, False, bends), POLICY).reason
        == "road edge on the right, 1.8 s, bend needs 7.0 m/s² sideways"
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (clue(1.2, 12.24, "cyclist", -0.2, crossing=True), "cyclist from the right, 1.2 s, needs 5.1 m/s²"),
        (clue(1, 10, bearing=0.25), "vehicle ahead, 1.0 s, needs 5.0 m/s²"),
        (clue(1, 10, bearing=0.28), "vehicle from the left, 1.0 s, needs 5.0 m/s²"),
        (clue(0, 10), "vehicle ahead, now, braking cannot avoid it"),
        (clue(0.8, 10, bearing=-2.7), "vehicle behind, 0.8 s, closing at 10.0 m/s"),
        (clue(0.5, 1, "road_left"), "road edge on the left, 0.5 s"),
    ],
)
def test_reasons(given, words):
    alert = judge(Evidence(15, 0, False, [given]), POLICY)
    assert (alert.reason, alert.cause) == (words, given.threat)


def test_the_highest_level_wins_and_then_the_soonest():
    kerb, near, far = clue(0.1, 1, "road_right"), clue(1.0, 15, "walker"), clue(1.3, 15)
    assert judge(Evidence(15, 0, False, [kerb, far, near, clue(2.9, 1, agreed=False)]), POLICY).cause == near.threat


def shown(calls, kind="vehicle", step=0.05):
    """Each letter is the level called for on a tick; a dot is none."""
    names, memory = {".": "none", "c": "caution", "w": "warning", "C": "critical"}, Hysteresis(POLICY)
    alerts = [QUIET if call == "." else Alert(names[call], "why", clue(1, 5, kind).threat) for call in calls]
    letters = {name: letter for letter, name in names.items()}
    return "".join(letters[memory(tick * step, alert).level] for tick, alert in enumerate(alerts))


@pytest.mark.parametrize(
    ("calls", "expected"),
    [
        (".cc.cc.ccc", ".........c"),
        (".ww.CC.w..", ".ccccccccc"),
        (".www..............", ".ccwwwwwwwwwww...."),
        (".wwCCCwwwwwwwwwwwww", ".ccwwCCCCCCCCCCCwww"),
        (".www.....w............", ".ccwwwwwwwwwwwwwwwww.."),
        (".CCCcccccccccccc", ".ccCCCCCCCCCCCcc"),
        ("C", "C"),
    ],
)
def test_hysteresis(calls, expected):
    assert shown(calls) == expected


def test_people_are_not_waited_for_and_a_long_gap_is_a_fresh_start():
    assert shown(".C", "cyclist") == shown(".C", "walker") == ".C"
    assert shown(".C.w", step=1.1) == ".C.w" and shown(".C", step=1.0) == ".c"


def test_a_policy_file(tmp_path):
    path = tmp_path / "policy.yaml"
    path.write_bytes("# mine\r\nHold_Time: 1\r\nwarning_time: '2.0'\r\n".encode("utf-8-sig"))
    assert load_policy(path) == Policy(hold_time=1, warning_time=2)
    for text, message in (
        ("hold: 1", "no setting 'hold'"),
        ("\nhold_time: [1]", "line 2"),
        ("hold_time: -1", "0 or more"),
        ("- 1", "lines of"),
        ("a: {", "not valid YAML"),
        ("severe_speed: 1", "above harmless"),
    ):
        path.write_text(text)
        with pytest.raises(ssm.InputError, match=message):
            ssm.Monitor(policy=path)
