import cmath
import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import carla_ssm as ssm
from carla_ssm.risk import conventional, measures
from carla_ssm.risk.conflicts.pet import Trails
from tests.runlog.made import CAR, Script, log, moving, rear_end


def first_tick(tmp_path, *actors, road=None):
    return log(tmp_path / "run", Script(lambda time: actors, 0, roads=lambda time: road)).ticks.iloc[0]


def test_following_measures_by_hand(tmp_path):
    tick = first_tick(tmp_path, moving(1, 0, 0, 0, 20, accel=1), moving(2, 0, 34, 0, 10, accel=-1, mass=4500))
    assert (tick.leader, tick.gap, tick.ttc, tick.headway, tick.rcri) == (2, 30, 3, 1.5, 1)
    assert tick.drac == pytest.approx(10**2 / 60, abs=1e-4)
    assert tick.mttc == pytest.approx(math.sqrt(55) - 5, abs=1e-4)  # t² + 10 t = 30
    assert tick.delta_v == pytest.approx(0.75 * (10 + 2 * tick.mttc), abs=1e-3)


def test_a_leader_that_pulls_away_has_only_a_headway(tmp_path):
    tick = first_tick(tmp_path, moving(1, 0, 0, 0, 10), moving(2, 0, 24, 0, 15))
    assert (tick.headway, tick.ttc, tick.mttc, tick.drac, tick.rcri) == (2, math.inf, math.inf, 0, 0)


def test_in_reverse_the_leader_is_behind(tmp_path):
    tick = first_tick(tmp_path, ssm.Actor(1, 0, 0, 0, -2, CAR), ssm.Actor(2, -10, 0, 0, 0, CAR))
    assert (tick.gap, tick.ttc, tick.mttc, tick.headway) == (6, 3, 3, 3)


def test_alone_is_safe_but_beside_an_unreadable_actor_is_unknown(tmp_path):
    columns = ["t_c", "ttc", "gap", "headway", "mttc", "drac", "rcri"]
    assert first_tick(tmp_path / "a", moving(1, 0, 0, 0, 10))[columns].tolist() == [math.inf] * 5 + [0, 0]
    assert first_tick(tmp_path / "b", moving(1, 0, 0, 0, 10), ssm.Actor(2, math.nan, 0))[columns].isna().all()


@pytest.mark.parametrize("side", [1, -1])
def test_time_to_line_crossing_by_hand(tmp_path, side):
    road = ssm.Road.from_opendrive("motorway")
    pose = road.from_frenet(1, -4, 30.0, 0.0, 0.02 * side)
    place = road.to_frenet(*pose)
    straight = math.atan(place.curvature * 2.4)
    ego = ssm.Actor(1, pose.x, pose.y, pose.heading, 20, CAR, z=pose.z, steer=straight, wheelbase=2.4)
    room = place.width / 2 - math.cos(0.02) - 2 * math.sin(0.02)  # to the leading corner
    assert first_tick(tmp_path, ego, road=road).tlc == pytest.approx(room / (20 * math.sin(0.02)), rel=0.01)


@given(st.floats(0.1, 100), st.floats(0.1, 40), st.floats(0, 40))
def test_the_logged_rcri_is_the_papers(gap, speed, lead):
    papers = conventional.rcri(gap, speed, lead)
    assert abs(papers.margin) < 1e-9 or measures.rcri(gap, speed, lead) == (papers.margin < 0)


@given(st.floats(0.1, 100), st.integers(-20, 20), st.integers(-8, 8))
def test_time_to_cover_is_the_first_positive_root(gap, closing, accel):
    roots = [root.real for root in np.roots([accel / 2, closing, -gap]) if abs(root.imag) < 1e-6 and root.real > 0]
    found = measures.time_to_cover(float(gap), float(closing), float(accel))
    assert found == pytest.approx(min(roots, default=math.inf), rel=1e-6)


def test_tet_and_tit_by_hand(tmp_path):
    summary = log(tmp_path / "run", Script(rear_end, 3.0, step=0.5)).info.summary
    # TTC is 3, 2.5, 2, 1.5 and 1 s on five ticks of half a second.
    assert (summary["tet"], summary["tit"], summary["min_ttc"]) == pytest.approx((2.5, 2.5, 1.0))


def test_times_to_brake_and_steer_by_hand(tmp_path):
    conflict = log(tmp_path / "run", Script(rear_end, 2.0)).conflicts.iloc[0]
    assert conflict.time_to_brake == pytest.approx(2 - 10 / (2 * 8), abs=0.01)  # Losing 10 m/s at 8 m/s² uses 6.25 m.
    assert conflict.time_to_steer == pytest.approx(2 - math.sqrt(2 * 2 / 5), abs=0.15)  # 2 m aside at 5 m/s²


@pytest.mark.parametrize("step", [0.02, 0.1, 1.0])
def test_pet_by_hand_at_any_rate(tmp_path, step):
    """The first clears the crossing at (20 + 3) / 10 s, and the second reaches it at (38 - 3) / 10 s."""
    source = Script(lambda t: [moving(1, t, 0, -38, 10, math.pi / 2), moving(2, t, -20, 0, 10)], 6, step)
    conflict = log(tmp_path / "run", source).conflicts.squeeze()
    assert (conflict.type, conflict.seen_by, conflict.outcome) == ("crossing", "ttc pet", "avoided")
    assert (conflict.pet, conflict.pet_time, conflict.pet_x, conflict.pet_y) == pytest.approx((1.2, 3.5, 0, -3))


def encroachments(actors, seconds):
    trails = Trails()
    scenes = (ssm.Scene(actors(time), time) for time in np.arange(0, seconds, 0.05).tolist())
    return [found for scene in scenes for found in trails.update(scene, [1])]


@pytest.mark.parametrize("angle", [0.7, 1.2, 2.0, 2.6])
def test_pet_at_an_angle_agrees_with_overlapping_polygons(angle):
    def actors(time):
        start = -cmath.rect(36, angle)
        return [moving(1, time, start.real, start.imag, 9, angle), moving(2, time, -20, 0, 12)]

    def outline(actor):
        corners = complex(actor.x, actor.y) + np.array([2 + 1j, -2 + 1j, -2 - 1j, 2 - 1j]) * cmath.rect(
            1, actor.heading
        )
        return shapely.Polygon(np.column_stack([corners.real, corners.imag]))

    times = np.arange(0, 6, 0.005)
    seconds, firsts = zip(*(map(outline, actors(time)) for time in times), strict=True)
    came, left = shapely.STRtree(firsts).query(seconds, "intersects")
    least = min(found.pet for found in encroachments(actors, 6))
    assert least == pytest.approx((times[came] - times[left]).min(), abs=0.011)


def test_no_pet_under_a_bridge_or_behind_a_leader_in_a_tight_turn():
    def circling(time):
        angles = (time * 0.7 - 1.4, time * 0.7)
        places = [(cmath.rect(6, angle), angle + math.pi / 2) for angle in angles]
        return [ssm.Actor(n, at.real, at.imag, heading, 4.2, CAR) for n, (at, heading) in enumerate(places, 1)]

    assert not encroachments(circling, 4)
    assert not encroachments(lambda t: [moving(1, t, 0, -38, 10, math.pi / 2), moving(2, t, -20, 0, 10, z=6.0)], 6)


@pytest.mark.parametrize("speed", [0, 1e-9, 0.05])
def test_a_standing_car_crosses_no_line(speed):
    road = ssm.Road.from_opendrive("straight")
    x, y, _, heading = road.from_frenet(1, -1, 50.0, 0.2, 0.1)
    tick = ssm.Monitor(road=road).tick(ssm.Scene([ssm.Actor(1, x, y, heading, speed)]), [1])
    assert tick.measures["tlc"].tolist() == [math.inf]
