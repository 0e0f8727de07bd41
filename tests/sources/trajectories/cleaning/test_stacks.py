"""Actors on one spot: placeholders, passengers and tracks that are logged twice."""

import math
from pathlib import Path

import numpy as np
import pytest
import shapely

from carla_ssm.scene import ACTOR
from carla_ssm.sources.trajectories.cleaning.overlaps import Overlaps
from tests.sources.trajectories.made import least_t_c, notes, read, states, table, track

CASES = Path(__file__).parents[1] / "cases"
TIME = np.arange(20) / 10


@pytest.mark.parametrize(("spot", "step"), [(0.0, 0.1), (-1000.0, 0.1), (0.0, 1.0)])
def test_a_first_row_with_everyone_on_one_spot_is_left_out(spot, step):
    time = np.arange(6) * step
    rows = table(*(track(n, time, 1 + 20 * time + 30 * (n // 3), 3.5 * (n % 3)) for n in range(1000)))
    rows.loc[rows["time"] == 0, ["x", "y"]] = spot
    frames, quality = read(rows)
    assert (len(frames), len(frames[0].scene), quality.overlaps) == (5, 1000, 0)
    assert least_t_c(frames[:2]) == math.inf and "placeholder" in notes(frames)


@pytest.mark.parametrize("absent", [TIME < 1.2, TIME > 0.8, TIME == 1.0], ids=["unspawned", "destroyed", "lost"])
def test_zeros_for_an_absent_actor_are_not_hit_by_one_that_drives_through_the_origin(absent):
    frames, _ = read(table(track(1, TIME, 10 * TIME - 10), track(2, TIME, np.where(absent, 0.0, 50 + 10 * TIME))))
    assert least_t_c(frames) == math.inf
    assert states(frames, 1)["x"] == pytest.approx(10 * TIME - 10)


def test_two_that_really_meet_on_one_spot_collide():
    frames, quality = read(table(track(1, np.arange(3.0), [-10.0, 0, 10]), track(2, np.arange(3.0), [10.0, 0, -10])))
    assert len(frames[1].scene) == 2 and quality.overlaps == 1 and not quality.notes


def test_of_a_track_that_is_logged_twice_the_ego_stays():
    frames, quality = read(table(track(1, TIME, 5 + 10 * TIME), track(2, TIME, 5 + 10 * TIME)), ego="2")
    assert {tuple(frame.scene.ids) for frame in frames} == {(2,)} and "the file has 1" in quality.notes[0]


def test_an_actor_that_drives_off_a_stack_appears_once_it_is_clear():
    frames, quality = read(table(track(1, TIME, 5.0), track(2, TIME, 5 + 10 * TIME)))
    assert states(frames, 2)["x"][0] == 10 and quality.overlaps == 0


@pytest.mark.parametrize("name", ["sumo-boarding.xml", "sumo-person-first.csv"])
def test_a_rider_is_in_the_vehicle(name):
    frames, _ = read(CASES / name)
    assert least_t_c(frames) == math.inf and "passengers" in notes(frames)
    assert not [event for frame in frames for event in frame.events if event.kind == "bad_data"]


def test_overlaps_agree_with_shapely():
    rng = np.random.default_rng(3)
    rows = np.zeros(150, ACTOR)
    rows["id"] = range(150)
    for name, high in (("x", 60), ("y", 60), ("heading", 7), ("length", 12), ("width", 3)):
        rows[name] = rng.uniform(0.2, high, 150)
    corners = rows["length"][:, None] * np.array([1, 1, -1, -1]) + rows["width"][:, None] * np.array([1j, -1j, -1j, 1j])
    corners = (rows["x"] + 1j * rows["y"])[:, None] + corners / 2 * np.exp(1j * rows["heading"])[:, None]
    boxes = shapely.polygons(np.stack([corners.real, corners.imag], axis=2))
    overlaps = Overlaps()
    overlaps.add(rows)
    overlaps.add(rows[::-1])
    assert overlaps.count() == np.triu(shapely.intersects(boxes[:, None], boxes), 1).sum() > 20
