"""The paper's bicycle in path coordinates (eqs. 59 to 61), which the `linear` solver uses for road edges.

    s' = v·cos θe / (1 − e·κ)      e' = v·sin θe      θe' = v·tan δ / L − κ·s'      v' = a(u)

χ = (s, e, θe, v) and u = (δ, acceleration or torque, α, κ).
"""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.models.equations import PATH_BICYCLE, Equations
from carla_ssm.motion.models.held import accel_of, drive_of, yaw_rate_of
from carla_ssm.motion.models.model import Matrix, Vector
from carla_ssm.motion.trig import cos_sin
from carla_ssm.road import Road
from carla_ssm.road.follow import centre_line
from carla_ssm.road.lookup import mix
from carla_ssm.road.tables import SPACING
from carla_ssm.scene.actor import ActorRow

LONGEST_PATH = 2000.0  # m
PATH_X, PATH_Y, PATH_HEADING, PATH_GRADE, PATH_CURVATURE = range(5)  # the columns of a path


def path_bicycle(path: Matrix) -> Equations:
    return Equations(PATH_BICYCLE, size=4, width=4, values=np.empty(0), speed_index=3, has_pose=True, path=path)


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
def path_inputs(actor: ActorRow, path: Matrix, point: Vector) -> None:
    point[4] = actor.steer
    point[5] = drive_of(actor)
    point[6] = _along(path, point[0], PATH_GRADE)
    point[7] = _along(path, point[0], PATH_CURVATURE)


@subroutine
def path_rates(actor: ActorRow, point: Vector, rates: Vector) -> None:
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
    rates[2] = yaw_rate_of(actor, speed, steer) - curvature * progress
    rates[3] = accel_of(actor, drive, speed, grade)


@inlined
def path_pose(actor: ActorRow, path: Matrix, state: Vector, pose: Vector) -> None:
    s = state[0]
    e = state[1]
    heading = _along(path, s, PATH_HEADING)
    cos, sin = cos_sin(heading)
    pose[0] = _along(path, s, PATH_X) - e * sin
    pose[1] = _along(path, s, PATH_Y) + e * cos
    pose[2] = heading + state[2] - actor.slip
