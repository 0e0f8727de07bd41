"""How hard an ego can brake where it is, and what that makes of the policy's thresholds."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, inlined, kernel, subroutine
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.scene import GRAVITY, REST_SPEED, Scene
from carla_ssm.scene.actor import ActorRow

USABLE = 0.9  # of the available braking, the most that a warning counts on
BRAKE_LAG = 0.25  # s that are lost while the brakes build up, and to the next tick
LEAST_BRAKING = 0.1  # m/s², which stands in where the tyres cannot hold the car on the slope
LONGEST_EXTENSION = 6.0  # s


class Conditions(NamedTuple):
    """Of one scene. The arrays are by row."""

    in_junction: NDArray[np.bool_]
    brakes: NDArray[np.float64]  # m/s² of a full brake on the level
    friction: float


class BrakingLimits(NamedTuple):
    available: float  # m/s²
    warning_decel: float  # m/s², the policy's, or less if the car cannot give that
    critical_decel: float  # m/s², likewise
    extension: float  # s added to the policy's horizon and earliest times, because the stop takes longer


def conditions_of(scene: Scene, in_junction: NDArray[np.bool_], policy: Policy) -> Conditions:
    """The policy's settings stand in for what the source does not know.

    CARLA's Traffic Manager counts on its cars' locked wheels, which stop them in about half the distance that their
    brakes promise. So a program's policy goes by its setting alone.
    """
    known = scene.brakes if policy.is_for_people else {}
    brakes = np.empty(len(scene))
    brakes[:] = [known.get(actor, policy.brakes) for actor in scene.ids] if known else policy.brakes
    friction = policy.friction if math.isnan(scene.friction) else scene.friction
    return Conditions(in_junction, brakes, float(friction))


def available_decel(scene: Scene, row: int, policy: Policy) -> float:
    """How hard [m/s²] an ego can brake where it is now."""
    conditions = conditions_of(scene, np.zeros(0, bool), policy)
    return _available_here(scene.rows, row, conditions, policy.row)


@kernel
def _available_here(actors: Rows, row: int, conditions: Conditions, policies: Rows) -> float:
    ego = actors[row]
    return braking_limits(ego, ego.grade, conditions.brakes[row], conditions.friction, policies[0]).available


@inlined
def travel_direction(actor: ActorRow) -> float:
    return -1.0 if actor.speed < -REST_SPEED else 1.0


@inlined
def longest_delay(policy: Policy) -> float:
    """From a call for a warning until the brakes act [s]. A program's reaction includes its brakes' lag."""
    return float(policy.confirm_time + policy.warning_reaction + (BRAKE_LAG if policy.is_for_people else 0.0))


@subroutine
def braking_limits(ego: ActorRow, grade: float, brakes: float, friction: float, policy: Policy) -> BrakingLimits:
    """`grade` [rad] is that on which the ego would stop, positive uphill along its heading."""
    uphill = travel_direction(ego) * grade if math.isfinite(grade) else 0.0
    grip = friction * GRAVITY * math.cos(uphill)
    available = max(min(brakes, grip) + GRAVITY * math.sin(uphill), LEAST_BRAKING)
    warning_decel = min(policy.warning_decel, USABLE * available)
    extension = 0.0
    if warning_decel < policy.warning_decel:
        braking_time = abs(ego.speed) / (2 * warning_decel)  # s at its present speed to cover its braking distance
        notice = policy.caution_lead + longest_delay(policy) + braking_time
        added = braking_time * (1 - warning_decel / policy.warning_decel)
        extension = max(min(added, notice - policy.warning_time, LONGEST_EXTENSION), 0.0)
    return BrakingLimits(available, warning_decel, min(policy.critical_decel, available), extension)


@kernel
def longest_extension(actors: Rows, egos: NDArray[np.int64], conditions: Conditions, policies: Rows) -> float:
    """How much further [s] than the policy's horizon any of the egos has to look."""
    longest = 0.0
    for row in egos:
        ego = actors[row]
        limits = braking_limits(ego, ego.grade, conditions.brakes[row], conditions.friction, policies[0])
        if limits.extension > longest:
            longest = limits.extension
    return longest
