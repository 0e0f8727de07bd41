"""The estimator's kernels: one actor's motion from what it reports now and what it did before.

Every filter is set by a time or a distance, never by a count of ticks, because the step varies.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, allocating_kernel, inlined, kernel
from carla_ssm.scene import KINDS, REST_SPEED

SOUND, UNREADABLE, TELEPORTED, POSED, VELOCITY_LOST = range(5)  # What `follow` finds for each actor.

WALKER, OBSTACLE = KINDS.index("walker"), KINDS.index("obstacle")
TOP_SPEED = 150.0  # m/s
GRIP = 10.0  # m/s². Tyres give no more; CARLA reports up to 27 as its wheels lock
JOLT = 40.0  # m/s². Beyond this the speed was set, or the actor hit something
SPIKE_STEP = 0.15  # s. A longer step has averaged its spikes out already
TIGHTEST = 0.55  # 1/m, the curvature of a car at full lock
STEER_TRUST = 0.3  # s for which a steering command is believed over the yaw rate
JUMP = 2.0  # m between where an actor is and where it should be, in one short step
SIDESTEP = 0.3  # rad between a move and the reported velocity. More, and the actor was shifted, not driven
STRIDE = 0.2  # m. A shorter move shows its direction only in part

TRACK = np.dtype(
    [
        ("id", "<i8"),
        ("time", "<f8"),  # s, when last seen; nan before that
        ("x", "<f8"),
        ("y", "<f8"),
        ("z", "<f8"),
        ("course", "<f8"),  # rad: the heading if reported, else the direction of travel; nan before the first move
        ("speed", "<f8"),  # m/s, unfiltered; nan while unknown
        ("speed_time", "<f8"),  # s. A speed taken from two positions belongs midway between them
        ("accel", "<f8"),  # m/s², filtered
        ("recent", "<f8", (2,)),  # m/s², the last two unfiltered accelerations
        ("accel_samples", "<i8"),
        ("bend", "<f8"),  # 1/m, the curvature that the steering does not explain
        ("bend_samples", "<i8"),
        ("slip", "<f8"),
        ("grade", "<f8"),
        ("reported", "<f8"),  # m/s, the size of the last velocity that the source gave; nan if none
        ("finding", "<i8"),
        ("stroll", "<f8"),  # m/s, a walker's derived speed, filtered
        ("typical", "<f8", (4,)),  # length, width, height [m] and mass [kg] by blueprint or kind
        ("sized", "?"),  # whether its size has had to be estimated
    ],
    align=True,
)


class Move(NamedTuple):
    """Since the last sighting. All zero at the first."""

    step: float  # s
    east: float  # m
    north: float  # m
    distance: float  # m


@allocating_kernel
def follow(
    rows: NDArray[np.void], motion: NDArray[np.float64], tracks: NDArray[np.void], time: float, late: float, lag: float
) -> NDArray[np.int64]:
    """Fill in each row's motion. Returns each actor's finding if it is news, else SOUND."""
    news = np.zeros(len(rows), np.int64)
    for index in range(len(rows)):
        taken = time if rows[index]["kind"] == WALKER else time - late
        finding = _follow_one(rows[index], motion[index], tracks[index], taken, lag)
        if finding != tracks[index]["finding"]:
            news[index] = tracks[index]["finding"] = finding
    return news


@kernel
def _follow_one(row: Record, motion: NDArray[np.float64], track: Record, time: float, lag: float) -> int:
    if not math.hypot(row.x, row.y) < 1e9:
        row.x = row.y = math.nan
        return UNREADABLE
    reported = abs(row.speed) if math.isfinite(row.speed) else math.hypot(motion[0], motion[1])
    reported = reported if reported < TOP_SPEED else math.nan
    move = _move(row, track, time)
    finding = _judge(move, track, reported)
    if finding == TELEPORTED or move.step == 0:
        move = Move(0.0, 0.0, 0.0, 0.0)
        _forget(track)
    turn = _aim(row, track, motion, move)
    trusted = math.isfinite(reported) and finding != POSED
    _pace(row, track, motion, move, turn, trusted, time, lag)
    _steer(row, track, motion[2] if trusted else math.nan, move, turn, lag)
    _climb(row, track, move)
    track.time, track.x, track.y, track.z, track.reported = time, row.x, row.y, row.z, reported
    return finding


@inlined
def _move(row: Record, track: Record, time: float) -> Move:
    if not time > track.time:
        return Move(0.0, 0.0, 0.0, 0.0)
    east, north = row.x - track.x, row.y - track.y
    return Move(time - track.time, east, north, math.hypot(east, north))


@kernel
def _judge(move: Move, track: Record, reported: float) -> int:
    if move.step == 0:
        return SOUND
    posed = reported == 0 and track.reported == 0 and move.distance > 2 * REST_SPEED * move.step
    # With physics off a first reading of zero says nothing about the speed.
    unproven = math.isnan(track.speed) or (posed and track.accel_samples == 0)
    pace = TOP_SPEED if unproven else max(abs(track.speed), reported if math.isfinite(reported) else 0.0)
    if move.distance > pace * move.step + JUMP + GRIP * move.step**2 / 2:
        return TELEPORTED
    if posed or (reported == 0 and track.finding == POSED):
        return POSED
    if math.isnan(reported) and (math.isfinite(track.reported) or track.finding == VELOCITY_LOST):
        return VELOCITY_LOST
    return SOUND


@inlined
def _forget(track: Record) -> None:
    track.course = track.speed = math.nan
    track.accel = track.bend = track.slip = track.grade = track.stroll = 0.0
    track.accel_samples = track.bend_samples = 0


@inlined
def _wrap(angle: float) -> float:
    return (angle + math.pi) % (2 * math.pi) - math.pi


@inlined
def _clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@inlined
def _gain(step: float, lag: float, samples: int) -> float:
    """Of a first-order filter that starts as a running mean, so that it does not have to climb from zero."""
    return max(1 - math.exp(-step / lag), 1 / (samples + 1))


@kernel
def _aim(row: Record, track: Record, motion: NDArray[np.float64], move: Move) -> float:
    """Settle the heading. Returns the turn [rad] since the last sighting, or nan."""
    before = track.course
    if math.isfinite(row.heading):
        track.course = row.heading
    elif math.hypot(motion[0], motion[1]) > 2 * REST_SPEED:
        track.course = row.heading = math.atan2(motion[1], motion[0])
    else:
        if move.distance > 2 * REST_SPEED * move.step:
            chord = math.atan2(move.north, move.east)
            change = _wrap(chord - before)
            if abs(change) < math.pi / 2:
                track.course = before + change * min(1.0, move.distance / STRIDE)
            else:  # Its first move, or it turned back.
                track.course, before = chord, math.nan
        row.heading = _wrap(track.course + track.bend * move.distance / 2)  # A chord points as it did half a step ago.
        if math.isnan(track.course) and not abs(row.speed) > 2 * REST_SPEED:
            row.heading = 0.0  # For what stands still, any heading will do; for what moves it stays unknown.
    return _wrap(track.course - before)


@kernel
def _pace(
    row: Record,
    track: Record,
    motion: NDArray[np.float64],
    move: Move,
    turn: float,
    trusted: bool,
    time: float,
    lag: float,
) -> None:
    """Settle speed, slip and acceleration."""
    midway = row.heading - (turn / 2 if math.isfinite(turn) else 0.0)
    travelled, drift = _along(row, move.east, move.north, midway)
    speed, slip, age = (0.0 if row.kind == OBSTACLE else math.nan), 0.0, 0.0
    if trusted and math.isfinite(row.speed):
        speed = row.speed
    elif trusted:
        speed, slip = _along(row, motion[0], motion[1], row.heading)
    elif move.step > 0:
        speed, age = travelled / move.step, move.step / 2
    if (track.finding == POSED) != (not trusted and track.reported == 0):
        track.speed = math.nan  # The last speed was physics' false zero.
    _accelerate(track, speed, time - age, lag)
    if not math.isfinite(row.accel):
        row.accel = 0.0 if row.kind in (WALKER, OBSTACLE) else track.accel  # These change pace at once, then keep it.
    row.speed = speed + _clip(row.accel * age, abs(speed))
    if row.kind == WALKER and age > 0:  # CARLA moves its walkers in uneven hops.
        row.speed = track.stroll = track.stroll + (speed - track.stroll) * _gain(move.step, lag, track.accel_samples)
    if trusted and row.kind != WALKER and abs(drift - slip) > SIDESTEP:
        drift = slip
    if not math.isfinite(row.slip):
        row.slip = _slip(row, track, move, slip, drift, lag)


@kernel
def _along(row: Record, east: float, north: float, heading: float) -> tuple[float, float]:
    """A vector as a signed size and an angle from the heading. Only what has wheels reverses."""
    size = math.hypot(east, north)
    angle = _wrap(math.atan2(north, east) - heading) if size > 0 else 0.0
    if abs(angle) > math.pi / 2 and row.kind not in (WALKER, OBSTACLE):
        return -size, _wrap(angle + math.pi)
    return size, angle


@kernel
def _slip(row: Record, track: Record, move: Move, of_velocity: float, of_move: float, lag: float) -> float:
    """The move gives the slip at the centre of the shape; CARLA's velocity is that of the centre of mass."""
    moved = move.distance > 2 * REST_SPEED * move.step
    if row.kind in (WALKER, OBSTACLE):
        track.slip = of_velocity if of_velocity != 0 or not moved else of_move
    elif moved and track.accel_samples > 0:
        track.slip += (of_move - track.slip) * min(_gain(move.step, lag / 2, 99), 4 * move.distance / STRIDE)
    elif abs(row.speed) > 5 * REST_SPEED:
        track.slip = of_move if moved else of_velocity
    else:
        track.slip = 0.0
    slip: float = track.slip
    return slip


@kernel
def _accelerate(track: Record, speed: float, time: float, lag: float) -> None:
    """A median of three removes a lone spike, the grip limit blunts a run of them, and a short lag does the rest."""
    step, before = time - track.speed_time, track.speed
    track.speed, track.speed_time = speed, time
    if not (math.isfinite(before) and step > 0):
        return
    sample = (speed - before) / step
    if abs(speed) < REST_SPEED or speed * before < -(REST_SPEED**2):
        # The braking that led to a stop must not be held through it, nor delay the next start.
        track.accel = track.recent[0] = track.recent[1] = 0.0
        track.accel_samples += 1
    elif abs(sample) < JOLT:
        if track.accel_samples == 0:
            track.recent[0] = track.recent[1] = sample if abs(sample) < GRIP else 0.0
        last, oldest = track.recent[0], track.recent[1]
        middle = max(min(sample, last), min(max(sample, last), oldest)) if step < SPIKE_STEP else sample
        track.accel += (_clip(middle, GRIP) - track.accel) * _gain(step, lag, track.accel_samples)
        track.recent[0], track.recent[1] = sample, last
        track.accel_samples += 1


@kernel
def _steer(row: Record, track: Record, yaw_rate: float, move: Move, turn: float, lag: float) -> None:
    """The command answers at once and holds at rest; the yaw rate corrects it for understeer and for all else."""
    if row.kind in (WALKER, OBSTACLE):  # They turn on the spot, which says nothing of their path.
        row.steer = 0.0
        return
    commanded = math.isfinite(row.steer)
    curvature = math.tan(row.steer) / row.wheelbase if commanded else 0.0
    if math.isfinite(yaw_rate) and abs(row.speed) > REST_SPEED:
        measured = yaw_rate / row.speed
    else:
        measured = turn / math.copysign(move.distance, row.speed) if move.distance > 0 else math.nan
    # Yaw rate over speed is mostly noise at a crawl.
    weight = min(1.0, (row.speed / 1.5) ** 2) if math.isfinite(measured) and math.isfinite(row.speed) else 0.0
    gain = _gain(move.step, STEER_TRUST if commanded else lag, track.bend_samples)
    if weight > 0:
        track.bend += (_clip(measured, TIGHTEST) - curvature - track.bend) * gain * weight
        track.bend_samples += 1
    if commanded:
        track.bend *= 1 - gain * (1 - weight)
    row.steer = math.atan((curvature + track.bend) * row.wheelbase)


@kernel
def _climb(row: Record, track: Record, move: Move) -> None:
    """The grade of the path travelled, for want of a map. Body pitch is no grade: it dips 3.5° under braking."""
    slope = (row.z - track.z) / math.copysign(move.distance, row.speed) if move.distance > 0 else math.nan
    if abs(slope) < 1:
        track.grade += (slope - track.grade) * (1 - math.exp(-move.distance / 3.0))
    if not math.isfinite(row.grade):
        row.grade = track.grade
