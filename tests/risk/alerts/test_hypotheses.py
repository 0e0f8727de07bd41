"""Which contacts are believed, and what it takes to avoid them."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.scenario import load_scenario, open_simulation
from carla_ssm.sources.files import open_file
from tests.runlog.made import CAR, moving
from tools.scoring.scores import Score, at_least
from tools.scoring.streams import Stream

CASES = Path(__file__).parents[1] / "cases"
WARNING = at_least("warning")
POLICIES = pytest.mark.parametrize("policy", ["human", "automated"])


def first_lead(name, policy, **overrides):
    simulation = open_simulation(load_scenario(CASES / name, overrides))
    return Score([Stream(name, list(simulation.frames()), simulation.road)], policy).leads(WARNING)[0]


@POLICIES
@pytest.mark.parametrize(("behind", "rel", "side", "over"), [(4, 0, "left", 5), (0, 0, "right", 3), (12, 8, "left", 5)])
def test_a_lane_change_into_the_blind_spot(policy, behind, rel, side, over):
    change = {"actors.ego.schedule": [{"time": 2, "change_lane": side, "over": over}]}
    lane = {"actors.other.at.lane": -3 if side == "left" else -5}
    assert first_lead("blind-spot.yaml", policy, behind=behind, rel=rel, **change, **lane) >= 0.6


@POLICIES
@pytest.mark.parametrize(("speed", "s", "kind"), [(-2.2, 88, "walker"), (0.4, 105, "walker"), (-1, 93, "cyclist")])
def test_a_person_at_low_speed(policy, speed, s, kind):
    changes = {"actors.ego.speed": f"{speed} m/s", "actors.walker.at.s": s, "actors.walker.kind": kind}
    assert first_lead("reversing.yaml", policy, **changes) >= 1.3


def test_the_end_of_a_turn_is_quiet_with_no_map_and_a_stopped_car_in_a_bend_is_not():
    frames = list(open_file(CASES / "turn-exit.csv", None, None, {}).frames())
    assert Score([Stream("turn", frames)]).rate(WARNING) == 0
    ego = ssm.Actor(1, 0, 0, 0, 12, CAR, steer=math.atan(2.4 / 30))
    stopped = ssm.Actor(2, 30 * math.sin(0.8), 30 * (1 - math.cos(0.8)), 0.8, 0, CAR)
    assert ssm.Monitor().assess(ssm.Scene([ego, stopped]), 1).alert == "warning"


def least_gap(actors, decel):
    """By stepping through time, for an ego at the origin that heads along x, and another that is square to the axes."""
    times = np.arange(0, 12, 0.002)
    x, y = [], []
    for actor, accel in zip(actors, (-decel, actors[1].accel), strict=True):
        until = np.minimum(times, -actor.speed / accel) if accel < 0 else times
        way = actor.speed * until + accel * until**2 / 2
        x.append(actor.x + way * math.cos(actor.heading))
        y.append(actor.y + way * math.sin(actor.heading))
    reach_x, reach_y = (3, 3) if actors[1].heading else (4, 2)
    return np.maximum(abs(x[1] - x[0]) - reach_x, abs(y[1] - y[0]) - reach_y).min()


def test_the_needed_braking_is_just_enough():
    rng, checked = np.random.default_rng(5), 0
    for _ in range(150):
        ego = moving(1, 0, 0, 0, rng.uniform(8, 25))
        ahead, pace = rng.uniform(10, 45), rng.uniform(2, 15)
        lead = moving(2, 0, ahead, 0, pace, accel=-rng.uniform(0, 6))
        crosser = moving(2, 0, ahead, -pace * ahead / ego.speed + rng.uniform(-3, 3), pace, math.pi / 2)
        for other in (lead, crosser):
            decel = ssm.Monitor().assess(ssm.Scene([ego, other]), 1).needed_decel
            if decel < 15:
                checked += 1
                assert least_gap([ego, other], 1.02 * decel) > 0 > least_gap([ego, other], 0.98 * decel)
    assert checked > 100


class Stops(ssm.Model):
    """Actor 2 stops dead, and everyone else stays with the built-in model."""

    def applies_to(self, actor):
        return actor.id == 2

    def initial(self, situation):
        return [situation.actor.x, situation.actor.y, situation.actor.heading]

    def derivative(self, state, inputs, situation):
        return [0.0, 0.0, 0.0]


@pytest.mark.parametrize("has_map", [False, True])
def test_the_monitor_s_model_counts(has_map):
    road = ssm.Road.from_opendrive("straight")
    x, y, _, heading = road.from_frenet(1, -1, 100)
    ego = ssm.Actor(1, x, y, heading, 15, CAR)
    lead = replace(ego, id=2, x=x + 20)

    def alert(model, other):
        return ssm.Monitor(model=model, road=road if has_map else None).assess(ssm.Scene([ego, other]), 1).alert

    assert [alert(model, lead) for model in ("held", Stops())] == ["none", "critical"]
    braking = replace(lead, accel=-8)
    assert [alert(model, braking) for model in ("held", "single-track", "constant-velocity")] == ["warning"] * 2 + [
        "none"
    ]


def test_a_model_with_equations_follows_the_lane_in_the_second_hypothesis():
    simulation = open_simulation(load_scenario("nuisance/oncoming-in-bend", {"place": 1000}))
    monitor = ssm.Monitor(model="single-track", road=simulation.road)
    risks = [monitor.update(frame.scene, 1) for frame in simulation.frames()]
    assert {risk.alert for risk in risks} <= {"none", "caution"}


@POLICIES
@pytest.mark.parametrize(("kind", "shape", "least"), [("cyclist", ssm.Box(1.7, 0.6), 1.0), ("vehicle", CAR, 0.6)])
def test_a_turn_across_one_who_comes_up_alongside(policy, kind, shape, least):
    """From 1 s on, the ego turns right on a 6 m radius, as at a corner. A warning cannot come before the turn does."""
    monitor, warned = ssm.Monitor(policy=policy), []
    for tick in range(100):
        time = tick / 20
        angle = max(time - 1, 0) * 3 / 6
        x, y = 3 * min(time, 1) + 6 * math.sin(angle), -6 * (1 - math.cos(angle))
        ego = ssm.Actor(1, x, y, -angle, 3, CAR, steer=-math.atan(2.4 / 6) * (time >= 1))
        risk = monitor.update(
            ssm.Scene([ego, moving(2, time, -15, -3 - shape.width / 2, 8, shape=shape, kind=kind)], time), 1
        )
        if risk.t_c == 0:
            break
        warned = [*warned, time] if risk.alert in ("warning", "critical") else []
    assert risk.t_c == 0 and time - warned[0] >= least
