"""Choosing the blueprint that plays a scenario's actor."""

from collections.abc import Mapping, Sequence

from carla_ssm.errors import SimulatorError
from carla_ssm.scene import TYPICAL, Actor
from carla_ssm.sources.carla.blueprints import Size, kind_of, size_of

_BARRIER = "static.prop.streetbarrier"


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
        return unknown, abs(length - shape.length) + abs(width - shape.width) + abs(height - (actor.height or height))

    return min(sorted(names), key=match_cost)


def _first_kind_available(kinds: Sequence[str], available: Sequence[str]) -> list[str]:
    for kind in kinds:
        if names := [name for name in available if kind_of(name) == kind]:
            return names
    return []
