"""Whoever is ahead, in the terms of UN R157's motorway scenes: along the ego's lane, and across it."""

import cmath
import math
from typing import NamedTuple

from carla_ssm.risk.result import Risk
from carla_ssm.scene import Actor, Scene

LANE_WIDTH = 3.5  # m, where there is no map
SIGHT = 200.0  # m
ONCOMING_SPEED = 1.0  # m/s


class Ahead(NamedTuple):
    actor: Actor
    gap: float  # m between the bumpers; negative alongside
    speed: float  # m/s along the lane
    offset: float  # m from the centre of the ego's lane to its own, on either side
    side_gap: float  # m between its side and the ego's; negative where they overlap
    inward: float  # m/s across the lane, towards the ego's line

    @property
    def is_in_line(self) -> bool:
        return self.side_gap < 0


def lane_width(risk: Risk) -> float:
    return risk.frenet.width if risk.frenet else LANE_WIDTH


def actors_ahead(scene: Scene, risk: Risk) -> list[Ahead]:
    """Those whose centre is ahead of the ego's, and who are not oncoming, nearest first. In reverse, no one."""
    ego = scene[risk.ego]
    if ego.speed < 0:
        return []
    rows = scene.rows
    is_near = (abs(rows["x"] - ego.x) < SIGHT) & (abs(rows["y"] - ego.y) < SIGHT) & (rows["id"] != ego.id)
    found = (_along_lane(scene[other], ego, risk) for other in rows["id"][is_near].tolist())
    return sorted((each for each in found if each), key=lambda each: each.gap)


def _along_lane(other: Actor, ego: Actor, risk: Risk) -> Ahead | None:
    """The lane is taken to keep the curvature that it has at the ego."""
    assert ego.shape and other.shape
    lane = risk.frenet
    own_offset, heading_error, curvature = (lane.e, lane.heading_error, lane.curvature) if lane else (0, 0, 0)
    heading = ego.heading - heading_error
    place = complex(other.x - ego.x, other.y - ego.y) * cmath.rect(1.0, -heading) + 1j * own_offset
    radial = 1 + 1j * curvature * place  # from the bend's centre, in radii, and turned so that the ego is at 1
    turn = cmath.phase(radial)
    along = turn / curvature if curvature else place.real
    left = (2 * place.imag - curvature * abs(place) ** 2) / (1 + abs(radial))
    velocity = cmath.rect(other.speed, other.heading + other.slip - heading - turn)
    is_on_level = abs(other.z - ego.z - ego.grade * along) < 3 + 0.05 * along
    if along <= 0 or not is_on_level or velocity.real < -ONCOMING_SPEED:
        return None
    return Ahead(
        other,
        gap=along - (ego.shape.length + other.shape.length) / 2,
        speed=velocity.real,
        offset=abs(left),
        side_gap=abs(left - own_offset) - (ego.shape.width + other.shape.width) / 2,
        inward=-math.copysign(1.0, left - own_offset) * velocity.imag,
    )
