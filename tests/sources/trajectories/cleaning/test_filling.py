import math

import numpy as np
import pytest

from tests.sources.trajectories.made import least_t_c, notes, read, states, table, track

TIME = np.arange(40) / 10
OBSERVER = track(1, TIME, 500.0)
SEEN = (TIME < 1.05) | (TIME > 1.95)


def test_a_gap_in_a_braking_track_is_filled_from_both_sides():
    braking = track(2, TIME, 10 + 20 * TIME - 2 * TIME**2, TIME**2)
    frames, quality = read(table(OBSERVER, braking[SEEN]))
    assert states(frames, 2)["x"] == pytest.approx(braking["x"].to_numpy())
    assert states(frames, 2)["y"] == pytest.approx(braking["y"].to_numpy())
    assert (quality.gaps, quality.longest_gap, quality.filled) == (1, 0.9, 9)
    assert "filled from both sides" in notes(frames)


def test_without_filling_the_actor_is_carried_straight_on():
    frames, quality = read(table(OBSERVER, track(2, TIME, 10 + 20 * TIME - 2 * TIME**2)[SEEN]), fill_gaps=0.0)
    assert np.diff(states(frames, 2)["x"][10:20], 2) == pytest.approx(0)
    assert (quality.gaps, quality.filled) == (1, 0) and "filled" not in notes(frames)


def test_a_heading_takes_the_short_way_round():
    west = track(2, TIME, -10 * TIME - 5, heading=np.where(TIME < 1.5, 3.14, -3.14))
    assert np.cos(states(read(table(OBSERVER.assign(heading=0.0), west[SEEN]))[0], 2)["heading"]).max() < -0.99


def test_an_id_that_is_used_again_elsewhere_is_not_joined_up():
    assert read(table(OBSERVER, track(2, TIME, 10 + 10 * TIME - 60 * (TIME > 1.5))[SEEN]))[1].filled == 0


def test_blank_positions_are_unknown_unless_filling_is_asked_for():
    blanks = table(OBSERVER, track(2, TIME, np.where(SEEN, 10 + 10 * TIME, math.nan)))
    assert math.isnan(least_t_c(read(blanks)[0]))
    assert states(read(blanks, fill_gaps=1.0)[0], 2)["x"] == pytest.approx(10 + 10 * TIME)
