"""The paper's two vehicle models as equations, for the `linear` and `rk4` solvers.

The bicycle is section 4.1's, with the force balance of 4.2: χ = (x, y, θ, v, z) and u = (δ, accel or torque, α).
The path bicycle is section 4.2's, along a lane: χ = (s, e, θe, v) and u = (δ, accel or torque, α, κ).
A `point` is χ followed by u.
"""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, inlined, subroutine
from carla_ssm.motion.ground import ground_under
from carla_ssm.motion.ode import Matrix, Vector
from carla_ssm.motion.speed import accel_from_torque
from carla_ssm.motion.trig import cos_sin
from carla_ssm.road import Road
from carla_ssm.road.follow import centre_line
from carla_ssm.road.lookup import mix, surface
from carla_ssm.road.tables import LEVEL_GAP, SPACING, Network
from carla_ssm.scene import REST_SPEED

LONGEST_PATH = 2000.0  # m
SAME_PLACE = 0.005  # m. A solver's stages come in pairs that are closer than this, and share one look at the road

# The bicycle's last look at the road. The grade holds within RADIUS, and RISE is the road's height less the state's z.
LAST_X, LAST_Y, RADIUS, LAST_GRADE, RISE = range(5)
MEMORY = 5

PATH_X, PATH_Y, PATH_HEADING, PATH_GRADE, PATH_CURVATURE = range(5)  # the columns of a path


@inlined
def _drive(actor: Record) -> float:
    return float(actor.torque if actor.has_torque else actor.accel)


@inlined
def _accel(actor: Record, drive: float, speed: float, grade: float) -> float:
    """Resistance opposes the direction that the actor set off in, which keeps f smooth at rest."""
    if not actor.has_torque:
        return drive
    return accel_from_torque(actor, drive, speed, grade, -1.0 if actor.speed < -REST_SPEED else 1.0)


@inlined
def _yaw_rate(actor: Record, speed: float, steer: float) -> float:
    cos, sin = cos_sin(steer)
    return speed * sin / (cos * actor.wheelbase) if actor.wheelbase else 0.0


@inlined
def bicycle_applies(actor: Record) -> bool:
    return bool(actor.speed != 0 or actor.accel != 0 or actor.has_torque)


@subroutine
def bicycle_start(actor: Record, network: Network, memory: Vector, state: Vector) -> None:
    cos, sin = cos_sin(actor.heading + actor.slip)
    ground = ground_under(actor, network, cos, sin)
    state[0] = actor.x
    state[1] = actor.y
    state[2] = actor.heading
    state[3] = actor.speed if abs(actor.speed) > REST_SPEED else max(actor.speed, 0.0)
    state[4] = ground.level
    memory[LAST_X] = actor.x
    memory[LAST_Y] = actor.y
    memory[RADIUS] = 0.0 if actor.has_torque and len(network.lanes) else math.inf  # Else the grade is held.
    memory[LAST_GRADE] = ground.grade
    memory[RISE] = 0.0


@inlined
def bicycle_inputs(actor: Record, network: Network, memory: Vector, point: Vector) -> None:
    if (point[0] - memory[LAST_X]) ** 2 + (point[1] - memory[LAST_Y]) ** 2 >= memory[RADIUS] ** 2:
        _look_at_road(actor, network, memory, point)
    point[5] = actor.steer
    point[6] = _drive(actor)
    point[7] = memory[LAST_GRADE]


@subroutine
def _look_at_road(actor: Record, network: Network, memory: Vector, point: Vector) -> None:
    """Off the road, or past another level of it, the last grade is held."""
    cos, sin = cos_sin(point[2] + actor.slip)
    expected = point[4] + memory[RISE]
    level, grade, flat_radius = surface(network, point[0], point[1], expected, cos, sin)
    memory[LAST_X] = point[0]
    memory[LAST_Y] = point[1]
    memory[RADIUS] = SAME_PLACE
    if abs(level - expected) < LEVEL_GAP:
        memory[RADIUS] = max(flat_radius, SAME_PLACE)
        memory[LAST_GRADE] = grade
        memory[RISE] = level - point[4]


@inlined
def bicycle_rates(actor: Record, point: Vector, rates: Vector) -> None:
    heading = point[2]
    speed = point[3]
    steer = point[5]
    drive = point[6]
    grade = point[7]
    cos, sin = cos_sin(heading + actor.slip)
    rates[0] = speed * cos
    rates[1] = speed * sin
    rates[2] = _yaw_rate(actor, speed, steer)
    rates[3] = _accel(actor, drive, speed, grade)
    rates[4] = speed * grade


def lane_path(actor: np.void, road: Road, horizon: float) -> tuple[Matrix, NDArray[np.float64]]:
    """The centre line ahead of a row of a scene that moves forwards, and the path bicycle's first state on it."""
    z = None if actor["z_omitted"] and actor["z"] == 0 else actor["z"]
    start = road.to_frenet(actor["x"], actor["y"], z, actor["heading"])
    facing = 1 if math.cos(start.heading_error) >= 0 else -1
    reach = min(actor["speed"] * horizon + 5 * horizon**2, LONGEST_PATH)
    curvature = math.tan(actor["steer"]) / (actor["wheelbase"] or math.inf)
    path = np.empty((math.ceil((reach + 1) / SPACING), 5))
    centre_line(road.tables.network, start.lane, start.along, facing, curvature, path)
    path[:, PATH_HEADING] = np.unwrap(path[:, PATH_HEADING])
    error = math.remainder(actor["heading"] + actor["slip"] - path[0, PATH_HEADING], math.tau)
    return path, np.array([0.0, facing * start.e, error, actor["speed"]])


@inlined
def _along(path: Matrix, s: float, column: int) -> float:
    """Past either end, the last piece of the path goes on."""
    index = int(min(s / SPACING, len(path) - 2)) if s > 0 else 0
    return mix(path[index, column], path[index + 1, column], s / SPACING - index)


@inlined
def path_inputs(actor: Record, path: Matrix, point: Vector) -> None:
    point[4] = actor.steer
    point[5] = _drive(actor)
    point[6] = _along(path, point[0], PATH_GRADE)
    point[7] = _along(path, point[0], PATH_CURVATURE)


@subroutine
def path_rates(actor: Record, point: Vector, rates: Vector) -> None:
    e = point[1]
    heading_error = point[2]
    speed = point[3]
    steer = point[4]
    drive = point[5]
    grade = point[6]
    curvature = point[7]
    cos, sin = cos_sin(heading_error)
    progress = speed * cos / (1 - e * curvature)
    rates[0] = progress
    rates[1] = speed * sin
    rates[2] = _yaw_rate(actor, speed, steer) - curvature * progress
    rates[3] = _accel(actor, drive, speed, grade)


@inlined
def path_pose(actor: Record, path: Matrix, state: Vector, pose: Vector) -> None:
    s = state[0]
    e = state[1]
    heading = _along(path, s, PATH_HEADING)
    cos, sin = cos_sin(heading)
    pose[0] = _along(path, s, PATH_X) - e * sin
    pose[1] = _along(path, s, PATH_Y) + e * cos
    pose[2] = heading + state[2] - actor.slip
