"""Boxes that overlap, and the plastic impact that follows."""

import cmath
import math
from itertools import combinations

from tools.standin.entities import Entity


def collide(entities: list[Entity]) -> list[tuple[int, int]]:
    """Each pair in contact, both ways round. Two actors whose physics is off pass through each other."""
    pairs = []
    for one, other in combinations([each for each in entities if each.box[3] > 0 and not each.parent], 2):
        if "plant" in (one.mover, other.mover) and (normal := _contact_normal(one, other)):
            _share_momentum(one, other, normal)
            pairs += [(one.id, other.id), (other.id, one.id)]
    return pairs


def _contact_normal(one: Entity, other: Entity) -> complex:
    """From the first to the second, along the axis of least overlap; 0 if they are apart."""
    if not math.dist(one.location[:2], other.location[:2]) < sum(one.box[3:5]) + sum(other.box[3:5]):
        return 0j
    if one.foot > other.foot + 2 * other.box[5] or other.foot > one.foot + 2 * one.box[5]:
        return 0j
    offset = complex(*other.to_world(*other.box[:3])[:2]) - complex(*one.to_world(*one.box[:3])[:2])
    axes = [_forward(each) * turn for each in (one, other) for turn in (1, 1j, -1, -1j)]
    overlaps = [_reach(one, axis) + _reach(other, axis) - (offset / axis).real for axis in axes]
    return axes[overlaps.index(min(overlaps))] if min(overlaps) >= 0 else 0j


def _forward(entity: Entity) -> complex:
    return cmath.rect(1.0, math.radians(entity.rotation[1]))


def _reach(entity: Entity, axis: complex) -> float:
    local = axis / _forward(entity)
    return entity.box[3] * abs(local.real) + entity.box[4] * abs(local.imag)


def _mobility(entity: Entity) -> float:
    """One over its mass [1/kg]. A walker stops no car, even with its physics off."""
    if entity.type_id.startswith("walker."):
        return 1 / 80
    return 1 / entity.physics.mass if entity.physics and entity.mover == "plant" else 0.0


def _share_momentum(one: Entity, other: Entity, normal: complex) -> None:
    closing = ((complex(*one.velocity[:2]) - complex(*other.velocity[:2])) / normal).real
    impulse = max(closing, 0.0) / (_mobility(one) + _mobility(other)) * normal
    for entity, push in ((one, -impulse), (other, impulse)):
        if entity.mover == "plant":
            velocity = complex(*entity.velocity[:2]) + push * _mobility(entity)
            entity.velocity = [velocity.real, velocity.imag, entity.velocity[2]]
            if entity.car:
                entity.car.wheel_speeds = [(velocity / _forward(entity)).real] * 2
