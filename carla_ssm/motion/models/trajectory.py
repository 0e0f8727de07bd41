"""A planner's own trajectory, standing as the ego's forecast.

A cubic spline through the samples gives the velocity at each. Where samples are sparse or turn sharply, a spline swings
wide of them, so each interval then limits the velocities at its two ends. Points are complex numbers, x + iy.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carla_ssm.errors import InputError
from carla_ssm.motion.forecast.knots import Knots
from carla_ssm.scene import REST_SPEED

KNOT_SPACING = 0.25  # s at most, so that the ground is looked at often enough
FURTHEST_START = 5.0  # m from the ego

Values = NDArray[Any]  # real or complex


@dataclass(frozen=True)
class Trajectory:
    """A planned path: samples of the shape's centre, joined smoothly. Past the last one, the velocity is held.

    `time` is in seconds after the scene's time and starts at 0. Without `heading`, the body points where it moves.
    The path never overshoots its samples: it stays between each two, along the ego's present heading and across it.
    """

    time: ArrayLike
    x: ArrayLike
    y: ArrayLike
    heading: ArrayLike | None = None

    def __post_init__(self) -> None:
        columns = [_column("time", self.time), _column("x", self.x), _column("y", self.y)]
        if self.heading is not None:
            columns.append(_column("heading", self.heading))
        if len({each.shape for each in columns}) > 1 or columns[0].ndim != 1 or len(columns[0]) < 2:
            raise InputError("a Trajectory needs time, x, y and heading of one length, with at least two samples")
        if not np.isfinite(columns).all():
            raise InputError("a Trajectory cannot hold nan or inf")
        if not (np.diff(columns[0]) > 0).all() or not columns[0][0] <= 1e-9 < columns[0][-1]:
            raise InputError("a Trajectory's time must rise, from 0 (the scene's time) into the future")

    def knots(self, actor: np.void, horizon: float) -> Knots:
        """For a row of a scene, whose heading holds until it moves."""
        given = np.asarray(self.time, float)
        last = min(given[-1], horizon)
        times = np.unique(np.round([*np.arange(0, last, KNOT_SPACING), *given[(given > 0) & (given < last)], last], 9))
        origin = complex(actor["x"], actor["y"])
        forward = np.exp(1j * actor["heading"])
        samples = np.asarray(self.x, float) + 1j * np.asarray(self.y, float)
        points, velocities = _path(given, (samples - origin) / forward).at_ends_of(times)
        if abs(points[0]) > FURTHEST_START:
            raise InputError(f"the plan starts {abs(points[0]):.1f} m from the ego: give it in the scene's coordinates")
        if self.heading is None:
            turning = _monotone(times, actor["heading"] + _headings_from(np.append(velocities[::2], velocities[-1])))
        else:
            turning = _monotone(given, np.unwrap(np.asarray(self.heading, float)))
        headings, yaw_rates = turning.at_ends_of(times)
        points = origin + points * forward
        velocities = velocities * forward
        ends = np.repeat(times, 2)[1:-1]
        knots = np.column_stack([ends, points.real, points.imag, headings, velocities.real, velocities.imag, yaw_rates])
        return np.concatenate([knots, _coasting(knots[-1], horizon)])


def _column(name: str, values: ArrayLike) -> Values:
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"a Trajectory's {name} must hold numbers: {error}") from None


class _Cubics(NamedTuple):
    """A cubic Hermite piece between each two samples."""

    times: Values  # (n,)
    values: Values  # (n,)
    rates: Values  # (2, n − 1), at the start and at the end of each piece

    def at_ends_of(self, times: Values) -> tuple[Values, Values]:
        """The values and rates at the start and the end of each interval of `times`, none of which spans a sample."""
        middles = np.repeat((times[:-1] + times[1:]) / 2, 2)
        piece = np.searchsorted(self.times[1:-1], middles)
        duration = np.diff(self.times)[piece]
        share = (np.repeat(times, 2)[1:-1] - self.times[piece]) / duration
        mean = np.diff(self.values)[piece] / duration
        start, end = self.rates[:, piece]
        second = 3 * mean - 2 * start - end
        third = start + end - 2 * mean
        values = self.values[piece] + duration * share * (start + share * (second + share * third))
        return values, start + share * (2 * second + 3 * share * third)


def _spline_rates(times: Values, values: Values) -> Values:
    from scipy.interpolate import CubicSpline  # Slow to import.

    rates = CubicSpline(times, values)(times, 1)
    return np.array([rates[:-1], rates[1:]])


def _limited(rates: Values, means: Values) -> Values:
    """A cubic is monotone if the rates at its ends are from 0 to 3 times its mean rate (Fritsch and Carlson)."""
    limited: Values = np.clip(rates, np.minimum(3 * means, 0), np.maximum(3 * means, 0))
    return limited


def _monotone(times: Values, values: Values) -> _Cubics:
    return _Cubics(times, values, _limited(_spline_rates(times, values), np.diff(values) / np.diff(times)))


def _path(times: Values, points: Values) -> _Cubics:
    """Each piece bows no more than the bends around it call for, and is monotone along its chord and both axes."""
    chords = np.diff(points)
    means = chords / np.diff(times)
    along = np.exp(1j * np.angle(chords))
    rates = _spline_rates(times, points) / along
    most_across = abs(means) * abs(chords) * _chord_curvatures(chords)
    rates = along * (_limited(rates.real, abs(means)) + 1j * np.clip(rates.imag, -most_across, most_across))
    return _Cubics(times, points, _limited(rates.real, means.real) + 1j * _limited(rates.imag, means.imag))


def _chord_curvatures(chords: Values) -> Values:
    """For each chord, the lesser curvature [1/m] at its two ends. So a straight run of samples stays straight."""
    if len(chords) < 2:
        return np.zeros(1)
    turns = np.angle(chords[1:] * chords[:-1].conj())
    inner = 2 * turns / np.maximum(abs(chords[1:]) + abs(chords[:-1]), 1e-9)
    curvatures = abs(np.array([_curvature_beyond(inner[::-1]), *inner, _curvature_beyond(inner)]))
    least: Values = np.minimum(curvatures[:-1], curvatures[1:])
    return least


def _curvature_beyond(curvatures: Values) -> float:
    """At the last sample, by the trend of those before it: 0 if the bend is ending."""
    last = curvatures[-1]
    before = curvatures[-2] if len(curvatures) > 1 else last
    return float(max(2 * abs(last) - abs(before), 0.0)) if last * before > 0 else 0.0


def _headings_from(velocities: Values) -> Values:
    """From 0, and modulo half a turn, so that reversing does not spin the body round."""
    heading = 0.0
    headings = []
    for speed, course in zip(abs(velocities).tolist(), np.angle(velocities).tolist(), strict=True):
        if speed > REST_SPEED:
            heading += (course - heading + np.pi / 2) % np.pi - np.pi / 2
        headings.append(heading)
    return np.array(headings)


def _coasting(knot: Values, horizon: float) -> Knots:
    """From this knot to the horizon, at its velocity and heading."""
    times = np.append(np.arange(knot[0], horizon, KNOT_SPACING), horizon)
    knots = np.tile([*knot[:6], 0.0], (len(times), 1))
    knots[:, 0] = times
    knots[:, 1:3] += np.outer(times - times[0], knot[4:6])
    return knots
