"""Choosing the blueprint that plays a scenario's actor."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from carla_ssm.errors import SimulatorError
from carla_ssm.scene import GRAVITY, TYPICAL, Actor
from carla_ssm.sources.carla.blueprints import Size, kind_of, size_of
from carla_ssm.sources.carla.stock_chassis import stock_chassis

_BARRIER = "static.prop.streetbarrier"
_CALMEST = "vehicle.seat.leon"  # On PhysX it holds every speed that was tried.
CALM_BONUS = 0.5  # m of size by which that one may fit worse than another, and still play the ego
HARSH_GEARING = 50.0  # rad of the engine for each metre in first gear. Beyond it, a low speed is hard to hold
LABOURING = 1500.0  # rpm, at which a car may have to climb in second gear
POWER_RESERVE = 1.5  # times what the grade takes
TOO_WEAK = 2.0  # m of misfit that it counts against a car not to have that
CHILD_HEIGHT = 1.5  # m


def choose_blueprint(actor: Actor, available: Sequence[str], measured: Mapping[str, Size] | None = None) -> str:
    """The one that the actor is named after, else the nearest in size of its kind. `measured` corrects the table."""
    if actor.name in available:
        return actor.name
    shape = actor.shape or TYPICAL[actor.kind]
    kind = "vehicle" if actor.kind == "obstacle" and shape.length > 3 else actor.kind  # a parked car
    if kind == "obstacle" and _BARRIER in available:
        return _BARRIER
    kinds = (kind, "walker", "vehicle") if kind == "cyclist" else (kind, "vehicle")  # 0.10.0 has no bicycles.
    names = _first_kind_available(kinds, available)
    if not names:
        raise SimulatorError(f"the server has no blueprint for {actor.name or actor.id}, a {actor.kind}")

    def match_cost(name: str) -> tuple[bool, float]:
        size = (measured or {}).get(name) or size_of(name, kind)
        length, width, height = size
        unknown = size == TYPICAL[kind][:3]
        misfit = abs(length - shape.length) + abs(width - shape.width) + abs(height - (actor.height or height))
        return unknown, misfit + (_awkwardness(name, actor.grade) if actor.role == "hero" else 0.0)

    return min(sorted(names), key=match_cost)


def choose_walker(actor: Actor, ages: Mapping[str, str]) -> str:
    """A child or an adult, by the actor's height. `ages` has each walker's attribute of that name."""
    is_child = (actor.height or TYPICAL["walker"].height) < CHILD_HEIGHT
    return min(ages, key=lambda name: ((ages[name] == "child") != is_child, name))


def _awkwardness(blueprint: str, grade: float) -> float:
    """What counts against a car that has to be driven by its pedals on this grade, in metres of misfit."""
    chassis = stock_chassis(blueprint)
    if chassis is None:
        return 0.0
    gearing = np.divide(chassis.ratios, chassis.dynamics.wheel_radius)
    rpm, torques = np.transpose(chassis.torque_curve)
    torque = np.interp(LABOURING, rpm, torques)
    if gearing[:2].min() * torque / chassis.dynamics.mass < POWER_RESERVE * GRAVITY * math.sin(grade):
        return TOO_WEAK
    if blueprint == _CALMEST:
        return -CALM_BONUS
    return CALM_BONUS if gearing[0] > HARSH_GEARING else 0.0


def _first_kind_available(kinds: Sequence[str], available: Sequence[str]) -> list[str]:
    for kind in kinds:
        if names := [name for name in available if kind_of(name) == kind]:
            return names
    return []
