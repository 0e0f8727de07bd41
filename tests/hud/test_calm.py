"""The display in jittery traffic: steady, and never calmer than the truth."""

import math
from dataclasses import replace

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.hud.draw.cards import headline
from carla_ssm.hud.draw.geometry import footprint
from carla_ssm.hud.history import History, steadied
from carla_ssm.hud.view import CALM_TIME, build_view

CAR = ssm.Box(4.0, 2.0)
EGO, LEAD = ssm.Actor(1, 0, 0, 0, 10, CAR), ssm.Actor(2, 24, 0, 0, 10, CAR)


def views(casts, monitor=None):
    monitor, history = monitor or ssm.Monitor(), History()
    for number, cast in enumerate(casts):
        tick = monitor.tick(ssm.Scene(cast, time=1 + number / 20), [1])
        history.add(tick)
        yield build_view(tick, 1, monitor, history)


def test_a_time_is_never_shown_higher_than_it_is_and_rises_slowly():
    rng = np.random.default_rng(1)
    time = np.cumsum(rng.uniform(0.01, 0.2, 300))
    values = rng.choice([0.5, 2, 9, math.inf, math.nan], 300, p=[0.01, 0.05, 0.4, 0.5, 0.04])
    shown = steadied(time, values)
    assert (np.isnan(shown) == np.isnan(values)).all() and not (shown > values).any()
    assert not (np.diff(shown) > 4 * np.diff(time) + 1e-5).any()
    assert steadied(np.arange(8) / 2, np.array([9, 1, 9, 9, 9, 9, 9, 9.0])).tolist() == [9, 1, 1, 1, 3, 5, 7, 9]


def test_the_large_number_holds_still_in_jitter_and_shows_a_drop_at_once():
    casts = [[EGO, replace(LEAD, accel=accel)] for accel in (-2.5, 0, -0.5, 0) * 5 + (-8,)]
    assert [headline(view)[0] for view in views(casts)] == ["4.0"] * 20 + ["2.6"]


def test_a_threat_is_drawn_once_it_lasts():
    casts = [[EGO, replace(LEAD, accel=accel)] for accel in (0, -1, 0, *[-1] * 12)]
    drawn = [len(view.encounters) for view in views(casts)]
    assert drawn[:10] == [0] * 10 and drawn[-2:] == [1, 1]


def test_an_edge_that_raises_no_alert_is_not_drawn_warm():
    road = ssm.Road.from_opendrive("straight")
    x, y, _, heading = road.from_frenet(1, -1, 100)
    (view,) = views([[replace(EGO, x=x, y=y, heading=heading, steer=-0.012)]], ssm.Monitor(road=road))
    (edge,) = view.encounters
    assert view.risk.alert == "none" and edge.threat.t_c < 2.9 and edge.urgency == CALM_TIME


def test_the_path_behind_an_alert_is_drawn_where_the_model_expects_nothing():
    road = ssm.Road.from_opendrive("mountain")
    lane = road.lane_at(1, -1, 1400)
    s = lane.waypoints["s"][abs(lane.waypoints["curvature"]) > 0.02][0]
    poses = [road.from_frenet(1, -1, s + ahead) for ahead in (-4, 24)]
    ego, stopped = (ssm.Actor(row, x, y, heading, 0, CAR, z=z) for row, (x, y, z, heading) in enumerate(poses, 1))
    (view,) = views([[replace(ego, speed=12), stopped]], ssm.Monitor(road=road))
    assert view.risk.alert == "warning" and view.risk.first("vehicle") is None and view.encounters[0].is_forecast
    front = footprint(view.ego_path[-1:])[0, :, :2].mean(axis=0)
    assert math.dist(front, (stopped.x, stopped.y)) == pytest.approx(4, abs=0.3)
