"""What every action on an entity is read into."""

from collections.abc import Callable
from typing import NamedTuple

from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.story.elements import Steps

SPEED = "speed"
STEERING = "steering"


class Behaviour(NamedTuple):
    steps: Callable[[Entity, float], Steps]  # given the entity, and the time when the action starts
    controls: tuple[str, ...] = ()  # Starting it stops the entity's other actions that have one of these.


def instant(do: Callable[[Entity, float], object], controls: tuple[str, ...] = ()) -> Behaviour:
    def steps(entity: Entity, start: float) -> Steps:
        do(entity, start)
        yield from ()
        return start

    return Behaviour(steps, controls)
