"""Two-sided smoothing: a weighted parabola through the positions around each sample gives its place and motion."""

import cmath
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, inlined, kernel, subroutine
from carla_ssm.sources.trajectories.cleaning.tracks import by_track, chord_velocities, excerpts
from carla_ssm.sources.trajectories.samples import Samples

MAX_WINDOW = 3.0  # s, unless the user asks for more
ACCEL_NOISE = 0.05  # m/s² that the default window would leave with even weights
MIN_POINTS = 5
MIN_TOLERANCE = 0.1  # m by which a parabola may always miss the positions
MOVING = 4.0  # standard errors. A smaller velocity is taken for noise
ACCELERATING = 3.0  # likewise


class Parabola(NamedTuple):
    """Vectors are x + iy, and positions are relative to the sample."""

    position: complex  # m
    velocity: complex  # m/s
    middle: float  # s from the sample to the middle of the window, where the parabola is truest
    accel: complex  # m/s²
    mean: complex  # m, of the positions
    velocity_error: float  # the standard error for noise of 1 m
    accel_error: float
    residual: float  # m, root mean square along each axis; nan if there are too few points


def default_window(noise: float, step: float) -> float:
    """The shortest [s] that leaves about ACCEL_NOISE in the acceleration."""
    window: float = (720 * step * (noise / ACCEL_NOISE) ** 2) ** 0.2
    return round(max(min(window, MAX_WINDOW), (MIN_POINTS + 2) * step), 2)


def smoothed(chunks: Iterable[Samples], window: float, noise: NDArray[np.float64]) -> Iterator[Samples]:
    """`noise` [m] is by index in the registry, and nan for an actor that is left as it is."""
    for excerpt in excerpts(chunks, window):
        tracks = by_track(excerpt.samples)
        result = tracks.copy()
        ends = np.flatnonzero(np.isnan(chord_velocities(tracks))) + 1
        _smooth_tracks(tracks, np.r_[0, ends, len(tracks)], float(window), noise, result)
        yield excerpt.core(result)


@kernel
def _smooth_tracks(
    tracks: Rows, bounds: NDArray[np.int64], window: float, noise: NDArray[np.float64], result: Rows
) -> None:
    for number in range(len(bounds) - 1):
        track = tracks[bounds[number] : bounds[number + 1]]
        if len(track) < MIN_POINTS or math.isnan(noise[track[0].actor]):
            continue
        for index in range(len(track)):
            _smooth_sample(track, index, window, noise[track[0].actor], result[bounds[number] + index])


@subroutine
def _smooth_sample(track: Rows, index: int, window: float, noise: float, sample: Record) -> None:
    """The window narrows where a parabola cannot follow, so that a crash or a hard stop is not rounded off."""
    tolerance = max(2 * noise, MIN_TOLERANCE)
    fit = _fit(track, index, window)
    while fit.residual > 0.75 * tolerance:
        window *= 0.7
        narrower = _fit(track, index, window)
        if math.isnan(narrower.residual):
            break
        fit = narrower
    if math.isnan(fit.residual):
        return
    is_moving = abs(fit.velocity) > MOVING * noise * fit.velocity_error
    shift = fit.position if is_moving else fit.mean
    shift *= min(1.0, 2 * tolerance / max(abs(shift), 1e-9))
    sample.x += shift.real
    sample.y += shift.imag
    if is_moving:
        velocity, accel, yaw_rate = _motion(fit, ACCELERATING * noise * fit.accel_error)
        _set_motion(sample, velocity, accel, yaw_rate)
    elif math.isfinite(sample.speed + sample.heading):
        sample.yaw_rate = 0.0
    else:
        _set_motion(sample, 0j, 0.0, 0.0)


@inlined
def _motion(fit: Parabola, accel_noise: float) -> tuple[complex, float, float]:
    """Velocity, acceleration and yaw rate. From the middle of the window they are carried on along an arc."""
    velocity = fit.velocity + fit.accel * fit.middle
    middle = fit.middle
    if not abs(velocity - fit.velocity) < abs(velocity) / 2:  # It starts or stops within the window.
        velocity = fit.velocity
        middle = 0.0
    speed = abs(velocity)
    own = fit.accel * velocity.conjugate() * (1 / speed)  # ahead, and to the left
    accel = own.real if abs(own.real) > accel_noise else 0.0
    yaw_rate = own.imag / speed if abs(own.imag) > accel_noise else 0.0
    return velocity * cmath.rect(1 - accel * middle / speed, -yaw_rate * middle), accel, yaw_rate


@inlined
def _set_motion(sample: Record, velocity: complex, accel: float, yaw_rate: float) -> None:
    """A speed, velocity or acceleration that the file states is kept."""
    speed = abs(velocity)
    direction = velocity * (1 / speed) if speed > 0 else 1 + 0j
    sample.yaw_rate = yaw_rate
    if math.isnan(sample.accel):
        sample.accel = -accel if math.cos(cmath.phase(direction) - sample.heading) < 0 else accel
    if math.isnan(sample.vx):
        if speed > 0 and math.isfinite(sample.speed):
            speed = abs(sample.speed)
        sample.vx = speed * direction.real
        sample.vy = speed * direction.imag


@subroutine
def _fit(track: Rows, index: int, window: float) -> Parabola:
    """Least squares with biweight weights, from the sample. At the ends of a track the window moves inwards."""
    now = track[index].time
    middle = min(max(now, track[0].time + window / 2), track[-1].time - window / 2)
    if track[-1].time - track[0].time < window:
        middle = (track[0].time + track[-1].time) / 2
    first = index
    while first > 0 and track[first - 1].time > middle - window / 2:
        first -= 1
    s0 = s1 = s2 = s3 = s4 = squares = 0.0  # sums of weight × time to that power
    p0 = p1 = p2 = 0j  # and of those times the position
    count = 0
    while first + count < len(track) and track[first + count].time <= middle + window / 2 + 1e-6:
        point = track[first + count]
        count += 1
        time = point.time - now
        move = complex(point.x - track[index].x, point.y - track[index].y)
        weight = (1 - (2 * (point.time - middle) / window) ** 2) ** 2
        s0 += weight
        s1 += weight * time
        s2 += weight * time**2
        s3 += weight * time**3
        s4 += weight * time**4
        p0 += weight * move
        p1 += weight * time * move
        p2 += weight * time**2 * move
        squares += weight * (move.real**2 + move.imag**2)
    # The inverse of the normal equations' matrix, which is symmetric.
    scale = 1 / (s0 * (s2 * s4 - s3**2) - s1 * (s1 * s4 - s2 * s3) + s2 * (s1 * s3 - s2**2))
    m00, m01, m02 = (s2 * s4 - s3**2) * scale, (s2 * s3 - s1 * s4) * scale, (s1 * s3 - s2**2) * scale
    m11, m12, m22 = (s0 * s4 - s2**2) * scale, (s1 * s2 - s0 * s3) * scale, (s0 * s2 - s1**2) * scale
    c0 = m00 * p0 + m01 * p1 + m02 * p2
    c1 = m01 * p0 + m11 * p1 + m12 * p2
    c2 = m02 * p0 + m12 * p1 + m22 * p2
    explained = (c0 * p0.conjugate() + c1 * p1.conjugate() + c2 * p2.conjugate()).real
    residual = math.sqrt(max(squares - explained, 0.0) / (2 * s0)) if count >= MIN_POINTS and scale > 0 else math.nan
    return Parabola(c0, c1, middle - now, 2 * c2, p0 * (1 / s0), math.sqrt(abs(m11)), 2 * math.sqrt(abs(m22)), residual)
