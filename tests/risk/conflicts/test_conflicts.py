import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest

import carla_ssm as ssm
from carla_ssm.loop import Loop
from carla_ssm.risk.conflicts.conflict import severity
from carla_ssm.risk.conflicts.finder import ConflictFinder
from carla_ssm.runlog.totals import conflicts_of
from carla_ssm.scene import Event
from carla_ssm.sources.files import open_file
from tests.runlog.made import CAR, Script, log, moving, rear_end

OTHERS = {
    "following": lambda t: moving(2, t, 30, 0, 2),
    "merging": lambda t: moving(2, t, 1, 3.5, 10, -0.06),
    "crossing": lambda t: moving(2, t, 30, -30, 10, math.pi / 2),
    "head-on": lambda t: moving(2, t, 60, 0.5, 10, math.pi),
    "obstacle": lambda t: moving(2, t, 30, 0, 0, kind="obstacle"),
}


@pytest.mark.parametrize("kind", OTHERS)
def test_each_type_is_told_and_counted_once_for_two_egos(tmp_path, kind):
    source = Script(lambda t: [moving(1, t, 0, 0, 10), OTHERS[kind](t)], 1.5, egos=(2, 1))
    conflicts = log(tmp_path / "run", source).conflicts
    assert conflicts[["type", "outcome"]].to_numpy().tolist() == [[kind, "unfinished"]]


def test_a_near_miss_has_its_extremes_with_time_and_place(tmp_path):
    def actors(time):
        """At 2 s, 20 m short of a parked car, the ego brakes from 10 m/s at 4 m/s²."""
        ego = moving(1, time, 0, 0, 10) if time < 1.99 else moving(1, time - 2, 20, 0, 10, accel=-4)
        return [ego, moving(2, 0, 44, 0, 0)]

    conflict = log(tmp_path / "run", Script(actors, 12, egos=(2, 1)), conflicts="raw").conflicts.squeeze()
    assert (conflict.ego, conflict.other, conflict.outcome, conflict.seen_by) == (1, 2, "avoided", "t_c ttc")
    assert conflict.start == pytest.approx(1.0, abs=0.051)
    assert (conflict.min_t_c, conflict.min_t_c_time, conflict.min_t_c_x) == pytest.approx((2.05, 1.95, 19.5))
    assert conflict.min_ttc == pytest.approx(math.sqrt(60) / 4, abs=1e-3)  # where speed² = 2 · 4 · 7.5
    assert (conflict.max_drac, conflict.max_drac_time) == pytest.approx((2.5, 2.0))
    assert conflict.min_distance == pytest.approx(20 - 12.5)


def test_two_approaches_are_two_conflicts(tmp_path):
    source = Script(lambda t: [moving(1, 0, 0, 0, 10), moving(2, 0, 24 if t % 4 < 1 else 90, 0, 0)], 7)
    assert log(tmp_path / "run", source).conflicts["start"].tolist() == [0, 4]


@pytest.mark.parametrize(("shape", "outcome"), [(CAR, "collision"), (None, "possible collision")])
def test_an_overlap_is_a_collision_if_the_sizes_are_known(tmp_path, shape, outcome):
    conflict = log(tmp_path / "run", Script(lambda t: rear_end(t, shape=shape), 5)).conflicts.squeeze()
    assert (conflict.outcome, conflict.impact_speed, conflict.alert) == (outcome, 10, "critical")
    assert conflict.min_t_c_time == pytest.approx(4, abs=0.051)


def test_a_collision_with_scenery_is_a_conflict_and_one_between_others_is_not(tmp_path):
    hits = [Event(1.0, "collision", 1, None, value=3.0), Event(1.0, "collision", 8, 9)]
    source = Script(lambda t: [moving(1, t, 0, 0, 3)], 2, events=lambda t: hits * (t == 1))
    conflict = log(tmp_path / "run", source).conflicts.squeeze()
    assert (conflict.type, conflict.outcome, conflict.impact_speed) == ("obstacle", "collision", 3)
    assert (conflict.min_t_c_time, conflict.min_t_c_x, conflict.min_t_c_y) == pytest.approx((1, 3, 0))


def test_the_warning_of_an_edge_is_that_of_the_scenery_beyond_it(tmp_path):
    road = ssm.Road.from_opendrive("straight")
    hit = [Event(3.0, "collision", 1, None, value=3.0)]
    source = Script(
        lambda t: [moving(1, t, 50, -1.75, 20, -0.12)], 3.2, events=lambda t: hit * (t == 3), roads=lambda t: road
    )
    crash = log(tmp_path / "run", source).conflicts.query("outcome == 'collision'").squeeze()
    assert crash.alert in ("warning", "critical")


@pytest.mark.parametrize("speed", [0, 5])
def test_rolling_back_onto_the_car_behind_is_a_rear_end_conflict(tmp_path, speed):
    source = Script(lambda t: [moving(1, t, 0, 0, -0.6), moving(2, t, -5.5 - 2 * speed, 0, speed)], 2.5)
    assert list(log(tmp_path / "run", source).conflicts["type"]) == ["following"]


def test_a_left_turn_across_traffic_is_crossing_even_as_it_begins(tmp_path):
    def actors(time):
        turned = 0.05 * time
        turning = ssm.Actor(
            1, 10 * math.sin(turned), 10 - 10 * math.cos(turned), turned, 0.5, wheelbase=2.8, steer=0.27
        )
        return [turning, moving(2, time, 30, 1.9, 12, math.pi)]

    assert list(log(tmp_path / "run", Script(actors, 2.5)).conflicts["type"]) == ["crossing"]


def test_a_bicycle_that_spins_out_of_reach_is_harmless(tmp_path):
    time = np.arange(60) / 20
    car = {"id": 1, "x": 8 * time, "y": 0.0, "heading": 0.0, "type": "car"}
    x, y = 14 + 3 / 8 * np.sin(8 * time), 8.5 - 3 / 8 * np.cos(8 * time)
    bicycle = {"id": 2, "x": x, "y": y, "heading": (8 * time + np.pi) % math.tau - np.pi, "type": "bicycle"}
    run = ssm.analyze(pandas.concat(pandas.DataFrame({"time": time, **each}) for each in (car, bicycle)))
    assert [conflict.is_harmless for conflict in conflicts_of(run)] == [True]


def test_leaving_the_road(tmp_path):
    road = ssm.Road.from_opendrive("straight")
    x, y, _, heading = road.from_frenet(1, -1, 50.0, 0.0, -0.2)
    source = Script(lambda t: [moving(1, t, x, y, 15, heading)], 5, roads=lambda t: road)
    conflict = log(tmp_path / "run", source).conflicts.iloc[0]
    assert (conflict.type, conflict.kind, conflict.outcome) == ("road edge", "road_right", "over the edge")


def test_what_only_plain_ttc_sees_is_marked(tmp_path):
    source = Script(lambda t: [moving(1, t, 0, 0, 10, accel=-4), moving(2, 0, 24, 0, 0)], 4)
    assert log(tmp_path / "raw", source, conflicts="raw").conflicts["seen_by"].tolist() == ["ttc"]
    assert log(tmp_path / "run", source).conflicts.empty


def test_passing_in_the_next_lane_and_parking_in_contact_are_no_conflicts(tmp_path):
    def actors(time):
        parked = [moving(3, 0, 0, 50, 0), moving(4, 0, 3.9, 50, 0)]
        return [moving(1, time, 0, 0, 10), moving(2, time, 40, 3.5, 10, math.pi), *parked]

    assert log(tmp_path / "run", Script(actors, 5, egos=(1, 2, 3, 4))).conflicts.empty


def found(source, criteria=None, measured=False):
    if isinstance(source, str):
        source = open_file(Path(__file__).parents[1] / "cases" / source, None, None, {})
    finder = ConflictFinder(criteria, measured)
    Loop(source, ssm.Monitor(), [finder]).run()
    return finder.take()


def test_what_is_reached_only_through_another_vehicle_is_no_conflict():
    assert [each.other_name for each in found("through-the-queue.csv")] == ["q0"]
    assert len(found("through-the-queue.csv", "raw")) == 3
    behind = Script(lambda t: [moving(1, 0, 0, 0, 0), moving(2, 0, -6, 0, 0), moving(3, t, -30, 0, 20)], 0.9)
    assert not found(behind) and found(behind, {"likely": False})  # The car behind would be hit, not the ego.


@pytest.mark.parametrize("table", ["noise-5cm.csv", "turn-exit.csv"])
def test_noise_and_an_ordinary_turn_are_no_conflicts(table):
    assert not found(table)


@pytest.mark.parametrize("role", ["hero", "autopilot"])
@pytest.mark.parametrize("step", [0.05, 0.5])
def test_one_tick_is_no_conflict(role, step):
    def actors(time):
        return [moving(1, time, 0, 0, 20, role=role), replace(moving(2, time, 9, 0, 20), speed=0 if time == 1 else 20)]

    assert not found(Script(actors, 3, step)) and len(found(Script(actors, 3, step), "raw")) == 1


def test_each_criterion_can_be_set(tmp_path):
    def approach(role=""):
        """It ends 1.6 s from a parked car, needing 10 / 3.2 m/s²."""
        return Script(lambda t: [moving(1, t, 0, 0, 10, role=role), moving(2, 0, 40, 0, 0)], 2)

    off = {"warnings": False, "decel": 0}
    assert found(approach()) and not found(approach(), off) and not found(approach("autopilot"))
    assert found(approach("autopilot"), {"autopilot_margin": 0})
    for name, met, unmet in (("decel", 2.9, 3.0), ("t_c", 1.71, 1.69), ("ttc", 1.71, 1.69), ("warnings", True, False)):
        assert [len(found(approach(), off | {name: value})) for value in (met, unmet)] == [1, 0]
    assert not found(approach(), off | {"t_c": 1.9, "duration": 0.4})
    assert not found("pet-after-exit.csv", {"pet": 1.1})
    for text, message in (("likely: 2", "true or false"), ("tc: 1", "no setting 'tc'"), ("pet: -1", "0 or more")):
        (tmp_path / "criteria.yaml").write_text(text)
        with pytest.raises(ssm.InputError, match=message):
            ssm.Monitor(conflicts=tmp_path / "criteria.yaml")


def test_a_crossing_counts_though_the_first_has_left_the_scene():
    (conflict,) = found("pet-after-exit.csv")
    assert (conflict.type, conflict.kind, conflict.pet.value) == ("crossing", "vehicle", pytest.approx(1.2))

    def actors(time):
        return [moving(2, time, 0, -28, 10, math.pi / 2), *([moving(1, time, -10, 0, 10)] if time < 1.36 else [])]

    assert found(Script(actors, 4, egos=(2,)))[0].pet.value == pytest.approx(1.2)


def test_the_danger_to_a_cyclist_is_told_and_ranks_first():
    (cyclist,) = found("cyclist-delta-v.csv")
    assert (cyclist.delta_v, cyclist.other_delta_v) == pytest.approx((0.58, 9.62), abs=0.01)
    (cars,) = found(Script(rear_end, 5))
    assert cars.delta_v > cyclist.delta_v and severity(cyclist) < severity(cars)


@pytest.mark.parametrize("lag", [0, 0.2])
def test_delta_v_is_that_of_the_last_tick_before_the_collision(lag):
    def actors(time):
        """As in CARLA, the boxes stay a little apart, and the speeds are shared from the tick of the hit on."""
        return (
            rear_end(time) if time < 3.99 else [moving(1, time - 4, 80, 0, 15.01), moving(2, time - 4, 84.0001, 0, 15)]
        )

    hit = [Event(4.0, "collision", 1, 2, value=10.0)]
    (conflict,) = found(Script(actors, 5, events=lambda time: hit * math.isclose(time, 4 + lag)))
    assert (conflict.delta_v, conflict.other_delta_v, conflict.min_distance) == pytest.approx((5, 5, 0))


def test_an_overlap_of_measured_positions_is_only_a_possible_collision():
    assert [each.outcome for each in found(Script(rear_end, 5), measured=True)] == ["possible collision"]


def test_shapes_that_meet_only_between_ticks_are_a_possible_collision():
    aside = 6 - 0.1  # Their corners overlap for 5 ms.
    source = Script(lambda t: [moving(1, t, -40.3, 0, 20), moving(2, t, 0, -40.3 - aside, 20, math.pi / 2)], 4)
    (conflict,) = found(source)
    assert conflict.min_t_c.value > 0
    assert (conflict.outcome, conflict.min_distance) == ("possible collision", 0)


def test_the_least_distance_is_found_between_ticks():
    aside = 6 + 0.07 * math.sqrt(2)  # One clears the other's corner by 0.07 m.
    source = Script(lambda t: [moving(1, t, -40.3, 0, 20), moving(2, t, 0, -40.3 - aside, 20, math.pi / 2)], 4)
    assert found(source)[0].min_distance == pytest.approx(0.07, abs=1e-4)
