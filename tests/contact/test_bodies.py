"""The promise that the contact search rests on: within a step, two bodies cannot touch.

These run the kernels as plain Python, on motions harsher than any vehicle's, so that every term of the bound matters.
"""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from numba.core.dispatcher import Dispatcher

from carla_ssm.contact import bodies, levels, tracks
from carla_ssm.motion import trig
from carla_ssm.motion.forecast import Forecast, segments, writing
from carla_ssm.motion.forecast.writing import Knot


@pytest.fixture(autouse=True)
def uncompiled(monkeypatch):
    for module in (bodies, tracks, levels, segments, writing, trig):
        for name, value in vars(module).copy().items():
            if isinstance(value, Dispatcher):
                monkeypatch.setattr(module, name, value.py_func)
    with np.errstate(all="ignore"):
        yield


def random_body(rng, centre, moves, spins):
    """A track of one segment, two seconds long."""
    segment, track = SimpleNamespace(), SimpleNamespace(first=0, end=1)
    length, width, circles = rng.uniform(2, 9), rng.uniform(0.2, 2), int(rng.choice([0, 0, 0, 1, 3]))
    writing.set_shape(track, width if circles == 1 else length, width, 1.0, circles)
    place, heading = centre + rng.uniform(-1, 1, 2), rng.uniform(-4, 4)
    start = Knot(0.0, *place, heading, *rng.normal(0, 4, 2) * moves, rng.normal(0, 1.5) * spins)
    speeding = rng.integers(2)
    velocity, spin = (
        start[4:6] + rng.normal(0, 5, 2) * moves * speeding,
        start.spin + rng.normal(0, 3) * spins * speeding,
    )
    writing.set_hermite(
        segment, start, Knot(2.0, *(place + start[4:6] + velocity), heading + start.spin + spin, *velocity, spin)
    )
    writing.set_heights(segment, 0.0, 0.0, 0.0)
    return segment, track


def random_pair(rng):
    centres = np.array([50.0, -30.0]), np.array([50.0, -30.0]) + rng.normal(0, 3.5, 2)
    return [random_body(rng, centre, *rng.integers(2, size=2)) for centre in centres]


def outlines(segment, track, times):
    along, aside, turn = (
        np.polyval([*(getattr(segment, f"{name}{power}") for power in (3, 2, 1)), 0], times)
        for name in ("along", "aside", "turn")
    )
    centre = complex(segment.x, segment.y) + np.exp(1j * segment.heading) * (along + 1j * aside)
    if track.radius:
        local, make = (np.arange(track.parts) - (track.parts - 1) / 2) * track.spacing, shapely.multipoints
    else:
        local, make = (
            np.array([1, -1, -1, 1]) * track.half_length + 1j * np.array([1, 1, -1, -1]) * track.half_width,
            shapely.polygons,
        )
    points = centre[:, None] + np.exp(1j * (segment.heading + turn))[:, None] * local
    return make(np.stack([points.real, points.imag], axis=-1))


def distances(pair, times):
    return (
        shapely.distance(*(outlines(*each, np.asarray(times, float)) for each in pair))
        - pair[0][1].radius
        - pair[1][1].radius
    )


def test_no_step_reaches_past_a_contact_and_the_gap_is_a_lower_bound():
    rng = np.random.default_rng(0)
    for _ in range(1200):
        pair = random_pair(rng)
        gap, step = bodies.clearance(*(bodies.body_at(*each, 0.0) for each in pair))
        seen = distances(pair, np.linspace(0, min(step, 2) * (1 - 1e-6), 12))
        assert (gap > 0) == (seen[0] > 0) == (step > 0)
        assert gap <= 0 or (seen.min() > 0 and 0.7 * seen[0] < gap < seen[0] + 1e-9)


def test_the_bound_holds_the_second_derivative_of_every_corner_s_gap():
    rng, tightest, times = np.random.default_rng(1), 0.0, np.linspace(0, 1, 101)
    for _ in range(400):
        pair = random_pair(rng)
        holder, other = (bodies.body_at(*each, 0.0) for each in pair)
        if holder.radius or other.radius:
            continue
        own, theirs = (shapely.get_coordinates(outlines(*each, times)).reshape(-1, 5, 2) @ [1, 1j] for each in pair)
        axis = (own[:, 0] - own[:, 1]) / abs(own[:, 0] - own[:, 1])
        seen = abs(np.diff((theirs - own[:, :1]) / axis[:, None], 2, axis=0)).max() / 0.01**2
        bound = bodies._most_gap_accel(holder, other)
        assert seen <= bound + 1e-6
        tightest = max(tightest, seen / bound if holder.most_spin else 0)
    assert tightest > 0.7


def test_the_search_ends_on_the_first_contact_in_few_steps(monkeypatch):
    rng, steps, clearance, hits = np.random.default_rng(2), [], bodies.clearance, 0
    monkeypatch.setattr(tracks, "clearance", lambda a, b: steps.append(1) or clearance(a, b))
    for _ in range(300):
        pair = (one, a), (two, b) = random_pair(rng)
        b.first, b.end, start = 1, 2, rng.choice([0.0, 0.5])
        t_c = tracks.first_contact(Forecast([one, two], [a, b]), 0, 1, start)
        assert t_c == start or distances(pair, np.linspace(start, min(t_c - 1e-6, 2), 60)).min() > 0
        assert t_c == math.inf or (start <= t_c <= 2 and distances(pair, [t_c])[0] < 2e-6)
        if start < t_c < math.inf:
            hits += 1
            point = shapely.Point(bodies.touch_point(*(bodies.body_at(*each, t_c) for each in pair)))
            assert all(
                shapely.distance(outlines(*each, np.array([t_c]))[0], point) < each[1].radius + 2e-3 for each in pair
            )
    assert hits > 30 and len(steps) < 300 * 5


def steady_box(x, y, heading, speed=0.0, spin=0.0):
    """4 m by 2 m, moving east for two seconds."""
    segment, track = SimpleNamespace(), SimpleNamespace(first=0, end=1)
    writing.set_shape(track, 4.0, 2.0, 1.0, 0)
    start, end = (Knot(time, x + speed * time, y, heading + spin * time, speed, 0.0, spin) for time in (0.0, 2.0))
    writing.set_hermite(segment, start, end)
    writing.set_heights(segment, 0.0, 0.0, 0.0)
    return segment, track


def disc(x, radius):
    segment, track = steady_box(x, 0.0, 0.0)
    writing.set_shape(track, 2 * radius, 2 * radius, 1.0, 1)
    return segment, track


def contact(first, second):
    (one, a), (two, b) = first, second
    b.first, b.end = 1, 2
    return tracks.first_contact(Forecast([one, two], [a, b]), 0, 1, 0.0)


@pytest.mark.parametrize("heading", [0.4, -0.4, 1.2, -1.2])
@pytest.mark.parametrize("flip", [0, math.pi])
def test_a_far_corner_that_swings_in_does_not_shorten_the_step(heading, flip):
    y = 1.01 + 2 * abs(math.sin(heading)) + math.cos(heading)
    spin = math.copysign(0.05, heading) * (-1 if abs(heading) < 1 else 1)  # The near corner swings away.
    pair = steady_box(0.0, 0.0, 0.0), steady_box(0.0, y, heading + flip, spin=spin)
    gap, step = bodies.clearance(*(bodies.body_at(*each, 0.0) for each in pair))
    assert gap == pytest.approx(0.01)
    assert step > 2
    assert distances(pair, np.linspace(0, step, 50)).min() > 0


def test_a_contact_at_the_horizon_itself_is_found():
    for speed in np.random.default_rng(3).uniform(0.1, 40, 200):
        assert contact(steady_box(0.0, 0.0, 0.0, speed), steady_box(4 + 2 * speed, 0.0, 0.0)) == pytest.approx(2.0)


def test_the_last_step_makes_the_time_exact_but_does_not_run_on_from_a_graze():
    creeping = steady_box(0.0, 0.0, 0.0, 0.05)
    assert contact(creeping, steady_box(4 + 9e-7, 0.0, 0.0)) == pytest.approx(9e-7 / 0.05, abs=1e-9)
    assert contact(creeping, steady_box(0.0, 2 + 9e-7, 0.0)) == 0


def test_circles_at_rest_are_in_contact_when_touching_or_concentric():
    assert contact(disc(0.0, 1.0), disc(1.5, 0.5)) == 0
    assert contact(disc(0.0, 1.0), disc(0.0, 0.5)) == 0
    assert contact(disc(0.0, 1.0), disc(1.501, 0.5)) == math.inf


def test_an_overlap_is_placed_in_its_middle():
    pair = steady_box(0.0, 0.0, 0.0), steady_box(3.0, 0.0, 0.0)
    assert bodies.touch_point(*(bodies.body_at(*each, 0.0) for each in pair)) == pytest.approx((1.5, 0))


def test_a_track_with_no_segments_meets_nothing():
    segment, track = steady_box(0.0, 0.0, 0.0)
    empty = SimpleNamespace(**vars(track) | {"end": 0})
    assert tracks.first_contact(Forecast([segment], [track, empty]), 0, 1, 0.0) == math.inf


def test_a_convoy_is_cleared_in_one_step(monkeypatch):
    looks = []
    monkeypatch.setattr(tracks, "body_at", lambda *arguments: looks.append(1) or bodies.body_at(*arguments))
    assert contact(steady_box(0.0, 0.0, 0.0, 30.0), steady_box(10.0, 0.0, 0.0, 30.0)) == math.inf
    assert len(looks) == 2


def test_a_velocity_that_both_share_leaves_the_bound_alone():
    one, two = (bodies.body_at(*steady_box(x, 0.0, 0.0, x, spin=0.5), 0.0) for x in (0.0, 5.0))
    carried = (each._replace(motion=each.motion._replace(vx=each.motion.vx + 3, vy=7.0)) for each in (one, two))
    assert bodies._most_gap_accel(*carried) == pytest.approx(bodies._most_gap_accel(one, two))
