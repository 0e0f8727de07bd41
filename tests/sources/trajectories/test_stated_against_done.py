"""What a table states is held against what its actors do. Each kind has a file in cases/, and other shapes."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import carla_ssm as ssm
from tests.sources.trajectories.made import least_t_c, notes, read, states, table, track

FILES = Path(__file__).parent / "cases" / "stated"
TIME = np.arange(0, 2, 0.1)
BOX = {"length": 4, "width": 2}


def first_t_c(frames):
    return least_t_c(frames[:1])


def approach(course, ego, lead):
    """At 15 m/s, to a standing car 3 s ahead."""
    way = np.exp(1j * course)
    moving = 15 * TIME * way
    parked = 49 * way
    return table(
        track("ego", TIME, moving.real, moving.imag, **BOX | {"heading": course} | ego),
        track("lead", TIME, parked.real, parked.imag, **BOX | {"heading": course} | lead),
    )


def test_velocities_in_the_bodys_frame_are_not_believed():
    frames, _ = read(FILES / "body-frame-velocity.csv")
    assert (first_t_c(frames), "velocities stated for actor 'ego'" in notes(frames)) == (approx(2, abs=0.01), True)


@pytest.mark.parametrize(
    ("ego", "lead", "word"),
    [
        ({"vx": 15 * math.cos(2), "vy": -15 * math.sin(2)}, {"vx": 0, "vy": 0}, "velocities"),  # y to the right
        ({"vx": 15 * math.sin(2), "vy": 15 * math.cos(2)}, {"vx": 0, "vy": 0}, "velocities"),  # swapped
        ({"vx": 0, "vy": 0}, {"vx": -15 * math.cos(2), "vy": -15 * math.sin(2)}, "velocities"),  # relative to the ego
        ({"vx": 15 * math.cos(2.06), "vy": 15 * math.sin(2.06)}, {"vx": 0, "vy": 0}, "velocities"),  # a little askew
        ({"speed": 15}, {"speed": 15}, "speeds"),
        ({"speed": 12.5}, {"speed": 0}, "speeds"),
        ({"speed": -15}, {"speed": 0}, "speeds"),  # with the sign of an axis
        ({"speed": 15, "accel": -6}, {"speed": 0, "accel": 0}, "accelerations"),
        ({"accel": -6}, {"accel": 0}, "accelerations"),
        ({"speed": 15, "heading": 1.58}, {"speed": 0}, "headings"),
    ],
)
def test_whatever_contradicts_the_motion_is_derived_from_it(ego, lead, word):
    frames, _ = read(approach(2, ego, lead), columns=("heading=heading:rad",))
    assert (first_t_c(frames), f"the {word} stated" in notes(frames)) == (approx(3, abs=0.01), True)


@pytest.mark.parametrize("noise", [0, 0.2])
def test_a_true_table_is_left_alone(noise):
    time = np.arange(0, 20, 0.1)
    turn = 0.4 * time
    stated = {"heading": turn, "vx": 6 * np.cos(turn), "vy": 6 * np.sin(turn)}
    reversing = track(2, time, 50 - 3 * time, 60, heading=0, vx=-3, vy=0)
    _, quality = read(table(track(1, time, 15 * np.sin(turn), -15 * np.cos(turn), **stated), reversing, noise=noise))
    assert not [note for note in quality.notes if "headings" in note or "velocities" in note]


def test_headings_that_flip_are_turned_back():
    frames, _ = read(FILES / "heading-flips.csv")
    assert (least_t_c(frames), "half a turn" in notes(frames)) == (math.inf, True)
    assert states(frames, 2)["heading"] == approx(0, abs=1e-3)


@pytest.mark.parametrize("flipped", [TIME < 0.35, np.arange(20) % 2 == 1, TIME >= 0])
def test_flips_at_the_start_at_every_other_sample_or_throughout(flipped):
    moving = track(1, TIME, 0, 12 * TIME, yaw=90 - 180 * flipped, speed=12)
    parked = track(2, TIME, 0, 60, yaw=90 + 180 * (np.arange(20) == 7), speed=0)
    frames, _ = read(table(moving, parked), frame="right-handed")
    assert [states(frames, actor)["heading"] for actor in (1, 2)] == [approx(math.pi / 2)] * 2
    assert states(frames, 1)["speed"] == approx(12)


def test_a_walker_may_turn_about():
    frames, _ = read(table(track(1, TIME, 1.5 * abs(TIME - 1), heading=math.pi * (TIME < 0.95), type="pedestrian")))
    assert "half a turn" not in notes(frames)


def test_a_walker_who_faces_backwards_goes_its_way_from_the_first_tick():
    walker = track(2, TIME, 26.5 - 1.5 * TIME, heading=0, speed=1.5, type="pedestrian", length=1, width=1)
    frames, _ = read(table(track("ego", TIME, 10.5 * TIME, heading=0, speed=10.5, **BOX), walker))
    assert first_t_c(frames) == approx(2, abs=0.01)


def test_points_of_one_body_are_refused_until_one_is_named():
    with pytest.raises(ssm.InputError, match=r"points of one body.*--column x=x_c --column y=y_c"):
        read(FILES / "marker-points.csv")
    assert len(read(FILES / "marker-points.csv", columns=("x=x_c", "y=y_c"))[0][0].scene) == 1


def wide(names, apart):
    first, second = names
    points = {
        f"{first}_x": 0,
        f"{first}_y": 10 * TIME,
        f"{second}_x": apart.real,
        f"{second}_y": 10 * TIME + apart.imag,
    }
    return track(1, TIME, 0)[["time"]].assign(**points)


def test_front_and_rear_are_one_body_but_neighbours_are_two():
    with pytest.raises(ssm.InputError, match="points of one body"):
        read(wide(("front", "rear"), -4.4j))
    for names, apart in [(("ego", "other"), 3.5), (("ego", "lead"), 9j), (("walker1", "walker2"), 0.8)]:
        assert len(read(wide(names, apart))[0][0].scene) == 2


def test_a_quaternion_gives_the_heading():
    assert first_t_c(read(FILES / "quaternion.csv")[0]) == approx(2.7, abs=0.01)


@pytest.mark.parametrize(
    ("stem", "axes"),
    [
        *((stem, "xyzw") for stem in ("orientation.", "quat_", "pose.pose.orientation.", "o", "att_")),
        *(("q", axes) for axes in ("1230", "0123", "1234", "2341")),
    ],
)
def test_a_quaternion_by_other_names_and_on_a_slope(stem, axes):
    from scipy.spatial.transform import Rotation

    parts = Rotation.from_euler("ZYX", [2.0, 0.2, -0.1]).as_quat()
    frames, _ = read(table(track(1, TIME, 5, **{stem + axis: -part for axis, part in zip(axes, parts, strict=True)})))
    assert (len(frames[0].scene), states(frames, 1)["heading"]) == (1, approx(2.0))


def test_esminis_table_is_refused_by_name_or_read_from_the_rear_axle(tmp_path):
    bare = tmp_path / "bare.csv"
    bare.write_text((FILES / "player-dump.csv").read_text().partition("\n")[2].replace(", ", ";"))
    for path in (FILES / "player-dump.csv", bare):
        with pytest.raises(ssm.InputError, match=r"esmini's table.*--reference rear-axle"):
            read(path)
    frames, _ = read(bare, reference="rear-axle")
    length = frames[0].scene[0].shape.length
    assert (frames[0].egos, first_t_c(frames)) == ((0,), approx((50 - 2 * 0.8 * length) / 20, abs=0.01))


def test_a_positions_name_gives_its_reference_point():
    def centre(point, **hints):
        data = track(1, TIME, 10 * TIME, heading=0, length=5).rename(columns={axis: f"{axis}_{point}" for axis in "xy"})
        return states(read(data, **hints)[0], 1)["x"][0]

    assert [centre("front"), centre("rearaxle"), centre("rear", reference="rear-axle")] == approx([-2.5, 1.5, 1.5])
    with pytest.raises(ssm.InputError, match="'x_rear' is not the centre"):
        centre("rear")


def winding(ahead, lag=0.0):
    """A point so far ahead of a rear axle, at changing speeds. Its headings come `lag` late."""
    time = np.arange(0, 12, 0.001)
    speed = 7 + 4 * np.sin(time / 3 + 1)
    heading = np.cumsum(speed * 0.08 * np.sin(time / 2)) / 1000
    point = np.cumsum(speed * np.exp(1j * heading)) / 1000 + ahead * np.exp(1j * heading)
    return track(1, time, point.real, point.imag, heading=np.interp(time - lag, time, heading))[::100]


@pytest.mark.parametrize("noise", [0, 0.05])
def test_positions_that_swing_out_like_a_bumper_are_refused_until_their_point_is_named(noise):
    data = table(winding(3.6), noise=noise)
    with pytest.raises(ssm.InputError, match=r"front bumper.*--reference front"):
        read(data)
    starts = [states(read(data, reference=point)[0], 1)["x"][0] for point in ("front", "centre")]
    assert starts == approx([1.35, 3.6], abs=0.15)


@pytest.mark.parametrize(("ahead", "lag", "noise"), [(1.4, 0, 0), (0, 0, 0), (1.4, 0.3, 0), (1.4, 0, 0.3)])
def test_a_centre_is_not_taken_for_a_bumper(ahead, lag, noise):
    assert read(table(winding(ahead, lag), noise=noise))[1].reference == "centre"
