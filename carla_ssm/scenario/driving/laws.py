"""How a driver steers along a route, and picks an acceleration among other road users."""

import math

import numpy as np

from carla_ssm.jit import Record, Rows, inlined, kernel
from carla_ssm.road.lookup import mix, wrap
from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.sim.builtin.collisions import dot, position, unit
from carla_ssm.sim.builtin.plant import is_wheeled

MAX_ACCEL = 1.8  # m/s²; these three and the headway are the intelligent driver model's
COMFORT_DECEL = 2.2  # m/s²
STANDSTILL_GAP = 2.2  # m
MAX_DECEL = 8.0  # m/s²
BEND_LATERAL = 2.0  # m/s²
BEND_DECEL = 1.2  # m/s²
SIDE_MARGIN = 0.25  # m on each side
MAX_STEER = 1.0  # rad
MAX_CORRECTION = 10.0  # m/s², on top of a planned acceleration, where the world has lag

DRIVER = np.dtype(
    [
        ("id", "<i8"),
        ("slot", "<i8"),  # its window of points; −1 if it never had a route
        ("cursor", "<i8"),  # the point just behind it
        ("along", "<f8"),  # m on the route
        ("e", "<f8"),  # m left of it
        ("travelled", "<f8"),  # m
        ("standing", "<f8"),  # s since it last moved
        ("speed", "<f8"),  # m/s, to reach and keep; nan leaves the controls as they are
        ("rate", "<f8"),  # m/s²
        ("accel", "<f8"),  # m/s², planned for this tick, in which case `speed` is that of its start; else nan
        ("headway", "<f8"),  # s
        ("offset_from", "<f8"),  # m; a sideways move, as half a cosine
        ("offset", "<f8"),
        ("move_start", "<f8"),  # m on the route
        ("move_length", "<f8"),
        ("angle", "<f8"),  # rad to the route, planned with `offset` for this tick in place of that move; else nan
        ("bend", "<f8"),  # 1/m, the change of that angle
        ("pivot", "<c16"),  # m, ahead + i·left: the centre, seen from the point that follows the route
        ("stop_at", "<f8"),  # m on the route, where it must give way
        ("end", "<f8"),  # m on the route, where it must stop for good
        ("leader", "<i8"),  # the row of whatever is next on its way, or −1
        ("gap", "<f8"),  # m to that
        ("steers", "?"),  # along its route
        ("reverses", "?"),  # along it
        ("yields", "?"),  # drives as traffic does
    ],
    align=True,
)


@kernel
def project(points: Rows, index: int, where: complex) -> tuple[int, float, float]:
    """Walk to the point just behind a position: (its index, m beyond it, m to the left)."""
    while index < len(points) - 2 and dot(where - position(points[index + 1]), unit(points[index + 1].heading)) > 0:
        index += 1
    while index > 0 and dot(where - position(points[index]), unit(points[index].heading)) < 0:
        index -= 1
    local = (where - position(points[index])) * unit(-points[index].heading)
    return index, local.real, local.imag - points[index].curvature * min(local.real**2, 1.0) / 2


@kernel
def _line_at(points: Rows, index: int, along: float) -> tuple[float, float]:
    """The heading and curvature at a distance on the route, at or beyond a point."""
    while index < len(points) - 2 and points[index + 1].along < along:
        index += 1
    start = points[index]
    end = points[index + 1]
    share = max(0.0, min((along - start.along) / max(end.along - start.along, 1e-6), 1.0))
    return start.heading + share * wrap(end.heading - start.heading), mix(start.curvature, end.curvature, share)


@kernel
def _offset_at(driver: Record, along: float) -> tuple[float, float, float]:
    """The offset that it wants, and its first two derivatives by distance."""
    if not math.isnan(driver.angle):
        slope = math.tan(driver.angle)
        return driver.offset, slope, driver.bend * (1 + slope**2) ** 1.5
    wavenumber = math.pi / driver.move_length
    half = (driver.offset - driver.offset_from) / 2
    phase = max((along - driver.move_start) * wavenumber, 0.0)
    if phase >= math.pi:
        return driver.offset, 0.0, 0.0
    cos = math.cos(phase)
    sin = math.sin(phase)
    return driver.offset_from + half * (1 - cos), half * wavenumber * sin, half * wavenumber**2 * cos


@kernel
def locate(actors: Rows, drivers: Rows, windows: Rows) -> None:
    for row in range(len(drivers)):
        driver = drivers[row]
        if driver.slot >= 0:
            where = position(actors[row]) - driver.pivot * unit(actors[row].heading)
            driver.cursor, beyond, driver.e = project(windows[driver.slot], driver.cursor, where)
            driver.along = windows[driver.slot][driver.cursor].along + beyond


@kernel
def _curvature_ahead(driver: Record, points: Rows, preview: float, step: float) -> float:
    """Around the distance `preview` on the route. A planned line may have corners, so it is the mean over the step."""
    if math.isnan(driver.angle):
        return _line_at(points, driver.cursor, preview)[1]
    step = max(step, 1e-3)
    before = _line_at(points, driver.cursor, preview - step / 2)[0]
    after = _line_at(points, driver.cursor, preview + step / 2)[0]
    return float(wrap(after - before) / step)


@kernel
def _steer(actor: Record, driver: Record, points: Rows, dt: float, lag: float) -> float:
    """Feed forward the curvature ahead, and add a critically damped return to the line."""
    sense = -1.0 if driver.reverses else 1.0
    speed = sense * actor.speed
    delay = dt / 2 + lag
    preview = driver.along + speed * delay
    heading = _line_at(points, driver.cursor, driver.along)[0]
    curvature = _curvature_ahead(driver, points, preview, speed * dt)
    offset, slope, _ = _offset_at(driver, driver.along)
    reach = max(2.5, max(0.5, 3 * delay) * speed)  # m
    approach = math.atan(slope) + max(-0.7, min((offset - driver.e) / (2 * reach), 0.7))
    wanted = curvature / max(1 - curvature * offset, 0.2) + _offset_at(driver, preview)[2] / (1 + slope**2) ** 1.5
    error = heading + approach - actor.heading
    error -= actor.slip if driver.pivot == 0 else 0.0
    error += math.pi if driver.reverses else 0.0
    wanted += 2 * wrap(error) / reach
    return sense * max(-MAX_STEER, min(math.atan(wanted * actor.wheelbase), MAX_STEER))


@kernel
def _passing_point(points: Rows, first: int, sight: float, other: Record, reach: float) -> int:
    """The first point in sight that comes within reach of the other, or −1."""
    index = first
    while index < len(points) - 1 and points[index].along < points[first].along + sight:
        point = points[index]
        distance = math.sqrt((other.x - point.x) ** 2 + (other.y - point.y) ** 2)
        if distance < reach and (point.lane < 0 or abs(other.z - point.z) < LEVEL_GAP + reach * abs(other.grade)):
            return index
        index += 1 + int(max(distance - reach, 0.0) / 1.5) if distance < 1e4 else len(points)
    return -1


@kernel
def in_the_way(actor: Record, driver: Record, points: Rows, other: Record, lookahead: float) -> tuple[float, float]:
    """The gap to the other and its speed along the route, if it is on it, or will be in `lookahead` s; else inf."""
    reach = (other.length + other.width + actor.width) / 2 + 1 + max(abs(driver.e), abs(driver.offset))
    index = _passing_point(points, driver.cursor, _sight(actor), other, reach + lookahead * min(abs(other.speed), 3.0))
    if index < 0:
        return math.inf, 0.0
    index, beyond, _ = project(points, index, position(other))
    if points[index].along + beyond <= driver.along:
        return math.inf, 0.0
    nearest = math.inf
    right = math.inf
    left = -math.inf
    for corner in (1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j):
        extent = unit(other.heading) * complex(corner.real * other.length, corner.imag * other.width) * 0.5
        foot, beyond, aside = project(points, index, position(other) + extent)
        nearest = min(nearest, points[foot].along + beyond)
        right = min(right, aside)
        left = max(left, aside)
    velocity = other.speed * unit(other.heading - points[index].heading)
    room = actor.width / 2 + SIDE_MARGIN
    if right + min(velocity.imag, 0.0) * lookahead > max(driver.e, driver.offset) + room:
        return math.inf, 0.0
    if left + max(velocity.imag, 0.0) * lookahead < min(driver.e, driver.offset) - room:
        return math.inf, 0.0
    return nearest - driver.along - actor.length / 2, velocity.real


@inlined
def _sight(actor: Record) -> float:
    return float(min(50 + 1.5 * actor.speed + actor.speed**2 / 3, 250.0))


@inlined
def _idm_interaction(speed: float, gap: float, lead_speed: float, headway: float) -> float:
    """The interaction term of the intelligent driver model, in its IDM+ form."""
    closing = speed * (speed - lead_speed) / (2 * math.sqrt(MAX_ACCEL * COMFORT_DECEL))
    return MAX_ACCEL * (1 - ((STANDSTILL_GAP + max(speed * headway + closing, 0.0)) / max(gap, 0.01)) ** 2)


@kernel
def bend_speed(points: Rows, first: int, speed: float) -> float:
    """The highest speed, up to `speed`, from which gentle braking is enough for every bend ahead."""
    square = speed**2
    for index in range(max(first - 2, 0), len(points) - 4, 2):
        start = points[index]
        end = points[index + 4]  # A few metres on, so that a kink in the map is not taken for a hairpin.
        distance = max(start.along - points[first].along - 2, 0.0)
        if 2 * BEND_DECEL * distance > square:
            break
        radius = max(end.along - start.along, 2.0) / max(abs(wrap(end.heading - start.heading)), 1e-6)
        square = min(square, BEND_LATERAL * radius + 2 * BEND_DECEL * distance)
    return math.sqrt(square)


@kernel
def _traffic_accel(actors: Rows, drivers: Rows, row: int, points: Rows) -> float:
    actor = actors[row]
    driver = drivers[row]
    speed = max(actors[row].speed, 0.0)
    wanted = bend_speed(points, driver.cursor, driver.speed)
    sight = _sight(actor) + 10
    accel = MAX_ACCEL * (1 - (speed / wanted) ** 4) if speed < wanted else max((wanted - speed) / 0.6, -driver.rate)
    line = min(driver.stop_at, driver.end) - driver.along - actor.length / 2
    accel = min(accel, _idm_interaction(speed, line + 1, 0.0, 0.8))
    driver.leader = -1
    driver.gap = math.inf
    middle = position(actor) + 0.3 * sight * unit(actor.heading)  # of a disc that holds the way ahead, bends included
    for index in range(len(actors)):
        other = actors[index]
        if index != row and (other.x - middle.real) ** 2 + (other.y - middle.imag) ** 2 < (0.7 * sight) ** 2:
            gap, lead_speed = in_the_way(actor, driver, points, other, 0.0 if drivers[index].yields else 1.0)
            if gap < line + 1 or not drivers[index].yields:  # Traffic beyond its line is no concern yet.
                accel = min(accel, _idm_interaction(speed, gap, lead_speed, driver.headway))
            if gap < driver.gap:
                driver.leader = index
                driver.gap = gap
    creeps = speed < 0.3 and accel < (0.1 if speed > 0 else 0.5)  # The model alone would never quite stand still.
    return max(min(accel, -0.5) if creeps else accel, -MAX_DECEL)


@kernel
def drive(actors: Rows, drivers: Rows, windows: Rows, controls: Rows, dt: float, lag: float) -> None:
    """Set the steering and acceleration of the drivers that keep a lane or a speed.

    `lag` [s] is how slowly the world answers them.
    """
    for row in range(len(drivers)):
        actor = actors[row]
        driver = drivers[row]
        control = controls[row]
        if driver.steers:
            control.steer = _steer(actor, driver, windows[driver.slot], dt, lag)
        settling = max(dt, 4 * lag) if is_wheeled(actor) else dt
        if driver.yields:
            accel = _traffic_accel(actors, drivers, row, windows[driver.slot])
            before = control.accel
            control.accel = max(min(before, 0.0) - 15 * dt, min(accel, before + (3 if actor.speed > 0 else 20) * dt))
        elif not math.isnan(driver.accel):
            correction = (driver.speed - actor.speed) / settling
            control.accel = driver.accel + max(-MAX_CORRECTION, min(correction, MAX_CORRECTION))
        elif driver.speed == 0:
            control.accel = -math.copysign(driver.rate, actor.speed) if actor.speed != 0 else 0.0
        elif driver.speed > 0:
            control.accel = max(-driver.rate, min((driver.speed - actor.speed) / settling, driver.rate))
        driver.travelled += max(abs(actor.speed + actor.accel * dt / 2), 0.0) * dt if actor.speed != 0 else 0.0
        driver.standing = driver.standing + dt if abs(actor.speed) < 0.3 else 0.0
