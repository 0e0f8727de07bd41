import math

import pytest

import carla_ssm as ssm
from carla_ssm.drive.devices import DriverInput
from carla_ssm.drive.reaction import Reactions
from carla_ssm.risk.result import Risk, Threat
from carla_ssm.risk.tick import Tick

ALERTS = ["none"] * 5 + ["caution"] * 5 + ["warning"] * 5 + ["critical"] * 5 + ["none"] * 40  # 0.1 s each
EGO = ssm.Actor(1, 0, 0, 0, 15)
IN_LEFT_BEND = ssm.Actor(1, 0, 0, 0, 15, wheelbase=2.8, steer=math.atan(2.8 / 60))


def reaction(driver_input, since, *, ego=EGO, other=(20, 0), kind="walker"):
    """To a warning that begins at 1 s."""
    cause = Threat(kind, None if kind.startswith("road") else 7, 1.0, 1.0, (0, 0), 0.0, 1.0)
    reactions = Reactions()
    events = []
    for step, alert in enumerate(ALERTS):
        time = step / 10
        tick = Tick(ssm.Scene([ego, ssm.Actor(7, *other)], time), None, (Risk(1, 1.0, 1.0, alert=alert, cause=cause),))
        events.append(reactions.update(time + 0.1, tick, driver_input if time + 0.11 >= since else DriverInput()))
    (event,) = filter(None, events)
    return event


def on_bend(angle, inside):
    """A point this far [m] inside a left bend of 60 m radius."""
    return (60 - inside) * math.sin(angle), 60 - (60 - inside) * math.cos(angle)


@pytest.mark.parametrize(
    ("driver_input", "since", "detail", "delay"),
    [
        (DriverInput(brake=0.3), 1.7, "braked", 0.7),
        (DriverInput(brake=0.3), 2.5, "braked", 1.5),  # after the warning is over
        (DriverInput(steer=-0.1), 1.4, "steered", 0.4),
        (DriverInput(brake=0.3), 1.1, "braked", 0.1),
        (DriverInput(brake=0.3), 1.0, "already braking", math.nan),
        (DriverInput(throttle=1.0, steer=0.001), 1.2, "no reaction", math.nan),
    ],
)
def test_each_warning_gets_one_reaction(driver_input, since, detail, delay):
    event = reaction(driver_input, since)
    assert (event.kind, event.actor, event.other, event.detail) == ("reaction", 1, 7, detail)
    assert event.value == pytest.approx(delay, nan_ok=True)


@pytest.mark.parametrize(
    ("threat", "counted"),
    [
        ({"other": (20, 3)}, ["right"]),
        ({"other": (20, -1)}, ["left"]),
        ({"other": (-2, 3)}, ["right"]),
        ({"other": (20, 0.2)}, ["left", "right"]),
        ({"kind": "road_left"}, ["right"]),
        ({"kind": "road_right"}, ["left"]),
        ({"ego": ssm.Actor(1, 5, 5, math.pi, 15), "other": (-20, 2)}, ["right"]),
        ({"ego": IN_LEFT_BEND, "other": on_bend(0.5, 0)}, ["left", "right"]),  # 7 m left of straight ahead
        ({"ego": IN_LEFT_BEND, "other": on_bend(0.5, -2)}, ["left"]),
        ({"ego": IN_LEFT_BEND, "other": on_bend(0.5, 2)}, ["right"]),
    ],
)
def test_only_steering_away_from_the_threat_counts(threat, counted):
    for side, steer in (("left", 0.1), ("right", -0.1)):
        event = reaction(DriverInput(steer=steer), 1.4, **threat)
        assert event.detail == ("steered" if side in counted else "no reaction")
