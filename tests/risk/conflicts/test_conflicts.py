import math

import pytest

import carla_ssm as ssm
from carla_ssm.scene import Event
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
