"""The estimator's kernels: one actor's motion from what it reports now and what it did before."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, inlined, kernel
from carla_ssm.scene import REST_SPEED
from carla_ssm.scene.actor import OBSTACLE, WALKER
from carla_ssm.sources.estimation.filters import (
    GRIP,
    STRIDE,
    Move,
    clip,
    filter_accel,
    filter_grade,
    filter_slip,
    filter_steer,
    lag_gain,
)

OK, UNREADABLE, TELEPORTED, POSED, VELOCITY_LOST = range(5)  # What `track_actors` finds for each actor.

TOP_SPEED = 150.0  # m/s
TELEPORT_DISTANCE = 2.0  # m between where an actor is and where it should be, in one short step
MAX_SLIP_MISMATCH = 0.3  # rad between a move and the reported velocity. More, and the actor was shifted, not driven


@kernel
def track_actors(
    rows: Rows,
    motion: NDArray[np.float64],
    tracks: Rows,
    time: float,
    late: float,
    lag: float,
    changed: NDArray[np.int64],
) -> None:
    """Fill in each row's motion. An actor whose status has changed gets it in `changed`."""
    for index in range(len(rows)):
        taken = time if rows[index]["kind"] == WALKER else time - late
        status = _track_actor(rows[index], motion[index], tracks[index], taken, lag)
        if status != tracks[index]["status"]:
            changed[index] = status
            tracks[index]["status"] = status


@kernel
def _track_actor(row: Record, motion: NDArray[np.float64], track: Record, time: float, lag: float) -> int:
    if not math.hypot(row.x, row.y) < 1e9:
        row.x = math.nan
        row.y = math.nan
        return UNREADABLE
    reported = abs(row.speed) if math.isfinite(row.speed) else math.hypot(motion[0], motion[1])
    reported = reported if reported < TOP_SPEED else math.nan
    move = _move(row, track, time)
    status = _classify(move, track, reported)
    if status == TELEPORTED or move.step == 0:
        move = Move(0.0, 0.0, 0.0, 0.0)
        _reset(track)
    turn = _estimate_heading(row, track, motion, move)
    trusted = math.isfinite(reported) and status != POSED
    _estimate_speed(row, track, motion, move, turn, trusted, time, lag)
    filter_steer(row, track, motion[2] if trusted else math.nan, move, turn, lag)
    filter_grade(row, track, move)
    track.time = time
    track.x = row.x
    track.y = row.y
    track.z = row.z
    track.reported = reported
    return status


@inlined
def _move(row: Record, track: Record, time: float) -> Move:
    if not time > track.time:
        return Move(0.0, 0.0, 0.0, 0.0)
    east = row.x - track.x
    north = row.y - track.y
    return Move(time - track.time, east, north, math.hypot(east, north))


@kernel
def _classify(move: Move, track: Record, reported: float) -> int:
    if move.step == 0:
        return OK
    posed = reported == 0 and track.reported == 0 and move.distance > 2 * REST_SPEED * move.step
    # With physics off a first reading of zero says nothing about the speed.
    speed_unknown = math.isnan(track.speed) or (posed and track.accel_samples == 0)
    reported_or_zero = reported if math.isfinite(reported) else 0.0
    fastest = TOP_SPEED if speed_unknown else max(abs(track.speed), reported_or_zero)
    if move.distance > fastest * move.step + TELEPORT_DISTANCE + GRIP * move.step**2 / 2:
        return TELEPORTED
    if posed or (reported == 0 and track.status == POSED):
        return POSED
    if math.isnan(reported) and (math.isfinite(track.reported) or track.status == VELOCITY_LOST):
        return VELOCITY_LOST
    return OK


@inlined
def _reset(track: Record) -> None:
    track.course = math.nan
    track.speed = math.nan
    track.accel = 0.0
    track.curvature_offset = 0.0
    track.slip = 0.0
    track.grade = 0.0
    track.walking_speed = 0.0
    track.accel_samples = 0
    track.curvature_samples = 0


@inlined
def _wrap(angle: float) -> float:
    return (angle + math.pi) % (2 * math.pi) - math.pi


@kernel
def _estimate_heading(row: Record, track: Record, motion: NDArray[np.float64], move: Move) -> float:
    """Fill in the heading. Returns the turn [rad] since the last sighting, or nan."""
    before = track.course
    if math.isfinite(row.heading):
        track.course = row.heading
    elif math.hypot(motion[0], motion[1]) > 2 * REST_SPEED:
        row.heading = math.atan2(motion[1], motion[0])
        track.course = row.heading
    else:
        if move.distance > 2 * REST_SPEED * move.step:
            chord = math.atan2(move.north, move.east)
            change = _wrap(chord - before)
            if abs(change) < math.pi / 2:
                track.course = before + change * min(1.0, move.distance / STRIDE)
            else:  # Its first move, or it turned back.
                track.course = chord
                before = math.nan
        # A chord points as the actor did half a step ago.
        row.heading = _wrap(track.course + track.curvature_offset * move.distance / 2)
        if math.isnan(track.course) and not abs(row.speed) > 2 * REST_SPEED:
            row.heading = 0.0  # For what stands still, any heading will do; for what moves it stays unknown.
    return _wrap(track.course - before)


@kernel
def _estimate_speed(
    row: Record,
    track: Record,
    motion: NDArray[np.float64],
    move: Move,
    turn: float,
    trusted: bool,
    time: float,
    lag: float,
) -> None:
    """Fill in speed, slip and acceleration."""
    midway = row.heading - (turn / 2 if math.isfinite(turn) else 0.0)
    travelled, move_slip = _along(row, move.east, move.north, midway)
    speed = 0.0 if row.kind == OBSTACLE else math.nan
    slip = 0.0
    age = 0.0
    if trusted and math.isfinite(row.speed):
        speed = -abs(row.speed) if _is_reversing(row.speed, travelled, move.step, track.speed) else row.speed
    elif trusted:
        speed, slip = _along(row, motion[0], motion[1], row.heading)
    elif move.step > 0:
        speed = travelled / move.step
        age = move.step / 2
    if (track.status == POSED) != (not trusted and track.reported == 0):
        track.speed = math.nan  # The last speed was physics' false zero.
    filter_accel(track, speed, time - age, lag)
    if not math.isfinite(row.accel):
        row.accel = 0.0 if row.kind in (WALKER, OBSTACLE) else track.accel  # These change pace at once, then keep it.
    row.speed = speed + clip(row.accel * age, abs(speed))
    if row.kind == WALKER and age > 0:  # CARLA moves its walkers in uneven hops.
        track.walking_speed += (speed - track.walking_speed) * lag_gain(move.step, lag, track.accel_samples)
        row.speed = track.walking_speed
    if trusted and row.kind != WALKER and abs(move_slip - slip) > MAX_SLIP_MISMATCH:
        move_slip = slip
    if not math.isfinite(row.slip):
        row.slip = filter_slip(row, track, move, slip, move_slip, lag)


@inlined
def _is_reversing(speed: float, travelled: float, step: float, before: float) -> bool:
    """Many logs give the speed with no sign. It reverses from a move backwards of about that size to one forwards."""
    return step > 0 and (abs(travelled + speed * step) < 0.3 * speed * step or (before < 0 and travelled <= 0))


@kernel
def _along(row: Record, east: float, north: float, heading: float) -> tuple[float, float]:
    """A vector as a signed size and an angle from the heading. Only what has wheels reverses."""
    size = math.hypot(east, north)
    angle = _wrap(math.atan2(north, east) - heading) if size > 0 else 0.0
    if abs(angle) > math.pi / 2 and row.kind not in (WALKER, OBSTACLE):
        return -size, _wrap(angle + math.pi)
    return size, angle
