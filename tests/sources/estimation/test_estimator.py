import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carla_ssm import Road
from carla_ssm.scene import KINDS, Label
from carla_ssm.sources.estimation.estimator import Estimator, unknown_rows

TIMES = np.arange(60) * 0.05


def follow(times=TIMES, kind="vehicle", velocity=None, yaw_rate=math.nan, road=None, **columns):
    """One actor's completed row for each time, and all events."""
    estimator, result, events = Estimator(), unknown_rows(len(times)), []
    result["kind"], result["y"], result["length"], result["width"] = KINDS.index(kind), 0.0, 4.0, 2.0
    for name, values in columns.items():
        result[name] = values
    motion = np.full((len(times), 3), math.nan)
    motion[:, 0], motion[:, 1] = (math.nan, math.nan) if velocity is None else velocity
    motion[:, 2] = yaw_rate
    for index, time in enumerate(times):
        events += estimator.complete(result[index : index + 1], time, road=road, motion=motion[index : index + 1])
    return result, events


def driven(speeds, **columns):
    return follow(x=np.cumsum(speeds) * 0.05, heading=0.0, velocity=(speeds, 0.0), **columns)[0]


@given(st.floats(3, 30), st.floats(-0.9, 3), st.floats(-0.05, 0.05), st.floats(-3, 3), st.integers(0, 99))
def test_positions_alone_give_an_accelerating_turn_at_any_step(speed, accel, curvature, heading, seed):
    times = np.cumsum(np.random.default_rng(seed).uniform(0.03, 0.06, 50))
    curvature = curvature if abs(curvature) > 1e-5 else 1e-5
    headings = heading + curvature * (speed * times + accel * times**2 / 2)
    position = np.exp(1j * headings) / (1j * curvature)
    rows, events = follow(times, x=position.real, y=position.imag)
    last = rows[-1]
    assert last["speed"] == pytest.approx(speed + accel * times[-1], abs=0.03)
    assert last["accel"] == pytest.approx(accel, abs=0.1)
    assert math.remainder(last["heading"] + last["slip"] - headings[-1], math.tau) == pytest.approx(0, abs=0.02)
    assert math.tan(last["steer"]) / last["wheelbase"] == pytest.approx(curvature, abs=0.002 + abs(curvature) / 4)
    assert not events


def test_a_speed_that_is_not_given_is_unknown_at_first_sight():
    rows, _ = follow(x=10 * TIMES, heading=0.0)
    assert math.isnan(rows["speed"][0])
    assert rows["speed"][1:] == pytest.approx(10)


def test_it_is_causal():
    speeds = 8 + np.random.default_rng(1).normal(0, 0.1, 60)
    assert driven(speeds)["accel"][:30].tolist() == driven(np.r_[speeds[:30], np.zeros(30)])["accel"][:30].tolist()


def test_a_lone_spike_leaves_the_acceleration_alone():
    speeds = np.full(60, 12.0)
    speeds[30:] -= 27 * 0.05
    assert np.abs(driven(speeds)["accel"]).max() < 1e-9


def test_locking_wheels_never_read_as_more_than_the_grip_and_end_at_rest():
    speeds = np.maximum(np.r_[15 - 6.5 * TIMES[:22], 7.85 - 27 * TIMES[:38]], 0)
    rows = driven(speeds)
    assert rows["accel"][20] == pytest.approx(-6.5)
    assert rows["accel"].min() >= -10
    assert (rows["accel"][speeds == 0] == 0).all()


def test_rough_braking_reads_as_its_mean():
    speeds = 25 + np.cumsum(np.resize([-5.0, -8.0], 60)) * 0.05
    assert driven(speeds)["accel"][10:] == pytest.approx(-6.5, abs=0.7)


@pytest.mark.parametrize("reported", [True, False])
def test_a_cyclist_starting_off_is_followed_within_a_few_ticks(reported):
    riding = np.maximum(TIMES - 1, 0)
    velocity = (0.0, 3 * riding) if reported else None
    heading = math.pi / 2 if reported else math.nan
    rows, _ = follow(kind="cyclist", x=0.0, y=1.5 * riding**2, heading=heading, velocity=velocity)
    assert rows["speed"][23:] == pytest.approx(3 * riding[23:], abs=0.08)
    assert rows["heading"][23:] == pytest.approx(math.pi / 2)
    assert rows["accel"][26] > 2.2  # 0.3 s after the start


def test_jitter_at_a_standstill_bends_no_path_and_starts_no_motion():
    noise = np.random.default_rng(2).normal(0, 1, (5, 60))
    velocity, yaw_rate = (0.02 * noise[2], 0.02 * noise[3]), 0.05 * noise[4]
    rows, _ = follow(x=1e-3 * noise[0], heading=1e-3 * noise[1], velocity=velocity, yaw_rate=yaw_rate)
    assert np.abs(rows["steer"]).max() < 0.01
    assert not rows["accel"].any()
    assert not rows["slip"].any()


def test_the_command_leads_and_the_yaw_rate_corrects_it():
    steer = np.where(TIMES >= 1, 0.1, 0.0)
    understeering = 0.7 * 20 * np.tan(np.r_[0, steer[:-1]]) / 2.8
    rows = driven(np.full(60, 20.0), steer=steer, wheelbase=2.8, yaw_rate=understeering)
    assert rows["steer"][20] > 0.08
    assert np.tan(rows["steer"][-1]) == pytest.approx(0.7 * math.tan(0.1), rel=0.01)


def test_reversing_has_a_negative_speed_and_a_walker_going_backwards_has_slip():
    car, walker = (follow(kind=kind, x=-1.5 * TIMES, heading=0.0)[0][-1] for kind in ("vehicle", "walker"))
    assert (car["speed"], car["slip"]) == pytest.approx((-1.5, 0))
    assert (walker["speed"], abs(walker["slip"])) == pytest.approx((1.5, math.pi))


@pytest.mark.parametrize("speed", [10.0, 60.0])
def test_an_actor_with_physics_off_moves_at_the_speed_of_its_positions(speed):
    rows, events = follow(x=speed * TIMES, heading=0.0, velocity=(0.0, 0.0), yaw_rate=0.0)
    assert rows["speed"][1:] == pytest.approx(speed)
    assert rows["accel"] == pytest.approx(0, abs=1e-6)
    assert ["physics is off" in event.detail for event in events] == [True]


@pytest.mark.parametrize("velocity", [None, (10.0, 0.0)])
def test_a_teleport_is_logged_and_is_no_speed(velocity):
    rows, events = follow(x=10 * TIMES + 40 * (TIMES > 1.01), heading=0.0, velocity=velocity)
    assert np.nanmax(rows["speed"]) == pytest.approx(10)
    assert np.abs(rows["accel"]).max() < 1e-6
    assert [(event.time, "teleported" in event.detail) for event in events] == [(1.05, True)]


def test_a_parked_car_that_is_moved_a_few_metres_is_not_thrown():
    rows, events = follow(x=5.0 * (TIMES > 1.01), heading=0.0, velocity=(0.0, 0.0))
    assert not rows["speed"].any()
    assert len(events) == 1


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e30])
def test_a_bad_position_stays_unknown_and_a_bad_velocity_is_derived(bad):
    x, speeds = 10 * TIMES, np.full(60, 10.0)
    x[10:13], speeds[30:33] = bad, bad
    rows, events = follow(x=x, heading=0.0, velocity=(speeds, 0.0))
    assert np.isnan(rows["x"][10:13]).all()
    assert rows["speed"][13:] == pytest.approx(10)
    assert [event.time for event in events] == [0.5, 1.5]


def test_sizes_come_from_the_blueprint_or_the_kind_and_are_logged_once():
    estimator, events = Estimator(), []
    for time in (0.0, 0.05):
        rows = unknown_rows(3)
        rows["id"], rows["x"], rows["y"], rows["kind"] = [1, 2, 3], [0, 9, 18], 0, [0, 1, 0]
        rows["length"], rows["width"] = [math.nan, 1.9, 5], [math.nan, 0, 2]
        events += estimator.complete(rows, time, {1: Label("vehicle.carlamotors.firetruck")})
    assert rows[["length", "width", "size_estimated"]].tolist() == [(8.47, 2.89, True), (1.9, 0.6, True), (5, 2, False)]
    assert [(event.kind, event.actor) for event in events] == [("size_estimated", 1), ("size_estimated", 2)]


def test_history_survives_a_short_gap_and_a_new_order_but_is_not_kept_for_ever():
    estimator = Estimator()

    def speeds(time, ids):
        rows = unknown_rows(len(ids))
        rows["id"], rows["x"], rows["y"] = ids, np.multiply(ids, time), ids
        estimator.complete(rows, time)
        return rows["speed"].tolist()

    speeds(0.0, [1, 2, 3])
    assert speeds(0.1, [3, 1]) == pytest.approx([3, 1])
    assert speeds(0.2, [2]) == pytest.approx([2])
    speeds(5.0, [2, 4])
    assert math.isnan(speeds(5.1, [1])[0])


def test_the_grade_is_the_maps_or_else_that_of_the_path():
    slope = Road.from_opendrive("paper-slope")
    lane = next(lane for lane in slope.lanes if lane.is_driving and lane.waypoints["grade"].max() > 0.1)
    path = lane.waypoints[20:80]
    pose = {name: path[name] for name in ("x", "y", "heading")}
    on_map, off_map = follow(road=slope, **pose)[0], follow(z=path["z"], **pose)[0]
    assert on_map["z"] == pytest.approx(path["z"], abs=0.02)
    assert (on_map["grade"][-1], off_map["grade"][-1]) == pytest.approx([path["grade"][-1]] * 2, rel=0.03)


def test_a_speed_with_no_heading_yet_is_unknown_rather_than_eastward():
    rows, _ = follow(x=0.0, y=10 * TIMES, speed=10.0)
    assert math.isnan(rows["heading"][0])
    assert rows["heading"][1:] == pytest.approx(math.pi / 2)


def test_a_small_shift_sideways_is_no_slip():
    rows = driven(np.full(60, 10.0), y=1.5 * (TIMES > 1))
    assert not rows["slip"].any()
