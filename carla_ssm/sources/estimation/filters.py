"""The estimator's filters for slip, acceleration, steering and grade, and the state that they keep for each actor.

Each is set by a time or a distance, never by a count of ticks, because the step varies.
"""

import math
from typing import NamedTuple

import numpy as np

from carla_ssm.jit import Record, inlined, kernel
from carla_ssm.scene import REST_SPEED
from carla_ssm.scene.actor import OBSTACLE, WALKER

GRIP = 10.0  # m/s². Tyres give no more; CARLA reports up to 27 as its wheels lock
MAX_ACCEL_SAMPLE = 40.0  # m/s². Beyond this the speed was set, or the actor hit something
SPIKE_STEP = 0.15  # s. A longer step has averaged its spikes out already
MAX_CURVATURE = 0.55  # 1/m, the curvature of a car at full lock
STEER_CORRECTION_LAG = 0.3  # s that the yaw rate takes to correct a steering command
MAX_YAW_BIAS = math.radians(3)  # rad/s by which a reported yaw rate may differ from the heading's and only be biased
PHANTOM_YAW_RATE = math.radians(1)  # rad/s. CARLA reports up to 0.9°/s on a straight
STRIDE = 0.2  # m. A shorter move shows its direction only in part

FILTER_STATE = np.dtype(
    [
        ("id", "<i8"),
        ("time", "<f8"),  # s, when last seen; nan before that
        ("x", "<f8"),
        ("y", "<f8"),
        ("z", "<f8"),
        ("level", "<f8"),  # m, of the road that it was last put on; nan before that
        ("course", "<f8"),  # rad: the heading if reported, else the direction of travel; nan before the first move
        ("speed", "<f8"),  # m/s, unfiltered; nan while unknown
        ("speed_time", "<f8"),  # s. A speed taken from two positions belongs midway between them
        ("accel", "<f8"),  # m/s², filtered
        ("recent", "<f8", (2,)),  # m/s², the last two unfiltered accelerations
        ("accel_samples", "<i8"),
        ("curvature_offset", "<f8"),  # 1/m, the curvature that the steering does not explain
        ("curvature_samples", "<i8"),
        ("slip", "<f8"),
        ("grade", "<f8"),
        ("reported", "<f8"),  # m/s, the size of the last velocity that the source gave; nan if none
        ("status", "<i8"),
        ("walking_speed", "<f8"),  # m/s, a walker's derived speed, filtered
        ("typical", "<f8", (4,)),  # length, width, height [m] and mass [kg] by blueprint or kind
        ("size_estimated", "?"),  # whether its size has had to be estimated
    ],
    align=True,
)


class Move(NamedTuple):
    """Since the last sighting. All zero at the first."""

    step: float  # s
    east: float  # m
    north: float  # m
    distance: float  # m


@inlined
def clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@inlined
def lag_gain(step: float, lag: float, samples: int) -> float:
    """Of a first-order filter that starts as a running mean, so that it does not have to climb from zero."""
    return max(1 - math.exp(-step / lag), 1 / (samples + 1))


@kernel
def filter_slip(row: Record, track: Record, move: Move, of_velocity: float, of_move: float, lag: float) -> float:
    """The move gives the slip at the centre of the shape; CARLA's velocity is that of the centre of mass."""
    moved = move.distance > 2 * REST_SPEED * move.step
    if row.kind in (WALKER, OBSTACLE):
        track.slip = of_velocity if of_velocity != 0 or not moved else of_move
    elif moved and track.accel_samples > 0:
        track.slip += (of_move - track.slip) * min(lag_gain(move.step, lag / 2, 99), 4 * move.distance / STRIDE)
    elif abs(row.speed) > 5 * REST_SPEED:
        track.slip = of_move if moved else of_velocity
    else:
        track.slip = 0.0
    slip: float = track.slip
    return slip


@kernel
def filter_accel(track: Record, speed: float, time: float, lag: float) -> None:
    """A median of three removes a lone spike, the grip limit blunts a run of them, and a short lag does the rest."""
    step = time - track.speed_time
    before = track.speed
    track.speed = speed
    track.speed_time = time
    if not (math.isfinite(before) and step > 0):
        return
    sample = (speed - before) / step
    if abs(speed) < REST_SPEED or speed * before < -(REST_SPEED**2):
        # The braking that led to a stop must not be held through it, nor delay the next start.
        track.accel = 0.0
        track.recent[0] = 0.0
        track.recent[1] = 0.0
        track.accel_samples += 1
    elif abs(sample) < MAX_ACCEL_SAMPLE:
        if track.accel_samples == 0:
            track.recent[0] = sample if abs(sample) < GRIP else 0.0
            track.recent[1] = track.recent[0]
        last = track.recent[0]
        oldest = track.recent[1]
        middle = max(min(sample, last), min(max(sample, last), oldest)) if step < SPIKE_STEP else sample
        track.accel += (clip(middle, GRIP) - track.accel) * lag_gain(step, lag, track.accel_samples)
        track.recent[0] = sample
        track.recent[1] = last
        track.accel_samples += 1


@inlined
def _unbiased_yaw_rate(reported: float, turn: float, step: float) -> float:
    """The heading is the truth. The reported rate is half a step fresher, which matters only in a quick change."""
    if not (step > 0 and math.isfinite(turn)):
        return reported if abs(reported) > PHANTOM_YAW_RATE else 0.0
    return turn / step if abs(reported - turn / step) < MAX_YAW_BIAS else reported


@kernel
def filter_steer(row: Record, track: Record, yaw_rate: float, move: Move, turn: float, lag: float) -> None:
    """The command answers at once and holds at rest; the yaw rate corrects it for understeer and for all else."""
    if row.kind in (WALKER, OBSTACLE):  # They turn on the spot, which says nothing of their path.
        row.steer = 0.0
        return
    commanded = math.isfinite(row.steer)
    curvature = math.tan(row.steer) / row.wheelbase if commanded else 0.0
    if math.isfinite(yaw_rate) and abs(row.speed) > REST_SPEED:
        measured = _unbiased_yaw_rate(yaw_rate, turn, move.step) / row.speed
    else:
        measured = turn / math.copysign(move.distance, row.speed) if move.distance > 0 else math.nan
    # Yaw rate over speed is mostly noise at a crawl.
    weight = min(1.0, (row.speed / 1.5) ** 2) if math.isfinite(measured) and math.isfinite(row.speed) else 0.0
    gain = lag_gain(move.step, STEER_CORRECTION_LAG if commanded else lag, track.curvature_samples)
    if weight > 0:
        track.curvature_offset += (clip(measured, MAX_CURVATURE) - curvature - track.curvature_offset) * gain * weight
        track.curvature_samples += 1
    if commanded:
        track.curvature_offset *= 1 - gain * (1 - weight)
    row.steer = math.atan((curvature + track.curvature_offset) * row.wheelbase)


@kernel
def filter_grade(row: Record, track: Record, move: Move) -> None:
    """The grade of the path travelled, for want of a map. Body pitch is no grade: it dips 3.5° under braking."""
    slope = (row.z - track.z) / math.copysign(move.distance, row.speed) if move.distance > 0 else math.nan
    if abs(slope) < 1:
        track.grade += (slope - track.grade) * (1 - math.exp(-move.distance / 3.0))
    if not math.isfinite(row.grade):
        row.grade = track.grade
