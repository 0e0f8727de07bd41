"""The `held` model: the paper's kinematic bicycle (eqs. 46 to 49) with its force balance (eq. 56), and u held.

    x' = v·cos θ      y' = v·sin θ      θ' = v·tan δ / L      v' = a(u)      z' = v·α

χ = (x, y, θ, v, z) and u = (δ, acceleration or torque, α). The slip β turns the course, as in eqs. 42 and 43.
"""

import math

import numpy as np

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.forecast.ground import ground_under
from carla_ssm.motion.models.equations import BICYCLE, Equations
from carla_ssm.motion.models.force_balance import accel_from_torque
from carla_ssm.motion.models.model import Vector
from carla_ssm.motion.trig import cos_sin
from carla_ssm.road.lookup import surface
from carla_ssm.road.tables import LEVEL_GAP, Network
from carla_ssm.scene import REST_SPEED
from carla_ssm.scene.actor import ActorRow

SAME_PLACE = 0.005  # m. A solver's stages come in pairs that are closer than this, and share one look at the road

# The last look at the road. The grade holds within RADIUS, and RISE is the road's height less the state's z.
LAST_X, LAST_Y, RADIUS, LAST_GRADE, RISE = range(5)


def bicycle() -> Equations:
    return Equations(BICYCLE, size=5, width=3, values=np.empty(RISE + 1), speed_index=3)


@inlined
def drive_of(actor: ActorRow) -> float:
    return float(actor.torque if actor.has_torque else actor.accel)


@inlined
def accel_of(actor: ActorRow, drive: float, speed: float, grade: float) -> float:
    """Resistance opposes the direction that the actor set off in, which keeps f smooth at rest."""
    if not actor.has_torque:
        return drive
    return accel_from_torque(actor, drive, speed, grade, -1.0 if actor.speed < -REST_SPEED else 1.0)


@inlined
def yaw_rate_of(actor: ActorRow, speed: float, steer: float) -> float:
    cos, sin = cos_sin(steer)
    return speed * sin / (cos * actor.wheelbase) if actor.wheelbase else 0.0


@inlined
def bicycle_applies(actor: ActorRow) -> bool:
    return bool(actor.speed != 0 or actor.accel != 0 or actor.has_torque)


@subroutine
def bicycle_start(actor: ActorRow, network: Network, memory: Vector, state: Vector) -> None:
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
def bicycle_inputs(actor: ActorRow, network: Network, memory: Vector, point: Vector) -> None:
    if (point[0] - memory[LAST_X]) ** 2 + (point[1] - memory[LAST_Y]) ** 2 >= memory[RADIUS] ** 2:
        _look_at_road(actor, network, memory, point)
    point[5] = actor.steer
    point[6] = drive_of(actor)
    point[7] = memory[LAST_GRADE]


@subroutine
def _look_at_road(actor: ActorRow, network: Network, memory: Vector, point: Vector) -> None:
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
def bicycle_rates(actor: ActorRow, point: Vector, rates: Vector) -> None:
    heading = point[2]
    speed = point[3]
    steer = point[5]
    drive = point[6]
    grade = point[7]
    cos, sin = cos_sin(heading + actor.slip)
    rates[0] = speed * cos
    rates[1] = speed * sin
    rates[2] = yaw_rate_of(actor, speed, steer)
    rates[3] = accel_of(actor, drive, speed, grade)
    rates[4] = speed * grade
