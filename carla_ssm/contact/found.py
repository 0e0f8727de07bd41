"""A predicted contact, as the kernels report it."""

import math
from typing import Protocol

import numpy as np

from carla_ssm.contact.bodies import Body
from carla_ssm.jit import Rows, allocating_subroutine, inlined
from carla_ssm.packing import dtype_of
from carla_ssm.road.lookup import wrap
from carla_ssm.scene import KINDS
from carla_ssm.scene.actor import ActorRow

ROAD_LEFT = len(KINDS)
ROAD_RIGHT = len(KINDS) + 1


class ContactRow(Protocol):
    ego: int  # its row in the scene
    other: int  # its id; meaningless for an edge
    kind: int  # index into KINDS, or ROAD_LEFT or ROAD_RIGHT
    t_c: float  # s; the rest are as in a Threat
    delta_v: float
    x: float
    y: float
    bearing: float
    closing_speed: float


CONTACT = dtype_of(ContactRow)


@inlined
def bearing(actor: ActorRow, x: float, y: float) -> float:
    return wrap(math.atan2(y - actor.y, x - actor.x) - actor.heading)


@inlined
def mass_share(own: float, other: float) -> float:
    """The share of the closing speed that a plastic impact takes from a body. inf is what cannot be moved."""
    return 0.5 if own == other else 1 / (1 + own / other)


@inlined
def closing_speed(a: Body, b: Body) -> float:
    return math.sqrt((a.motion.vx - b.motion.vx) ** 2 + (a.motion.vy - b.motion.vy) ** 2)


@allocating_subroutine
def with_room(contacts: Rows, used: int) -> Rows:
    """These contacts, or a larger copy, with room for two more."""
    if used + 2 <= len(contacts):
        return contacts
    larger = np.empty(2 * used + 16, CONTACT)
    for index in range(used):
        larger[index] = contacts[index]
    return larger
