"""What every action on an entity is read into."""

from collections.abc import Callable, Sequence
from enum import IntEnum, auto
from typing import NamedTuple

from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.story.elements import Dependencies, Steps

SPEED = "speed"
STEERING = "steering"
ROUTE = "route"


class ActionStage(IntEnum):
    """The order in which actions that start together are done to an entity."""

    PLACE = auto()
    ROUTE = auto()
    GAP = auto()  # a distance that is taken up at once
    SPEED = auto()
    SIDEWAYS = auto()
    FOLLOW = auto()  # a trajectory, or another entity
    OTHER = auto()
    REMOVE = auto()


SETS_PLACE = {ActionStage.PLACE, ActionStage.ROUTE, ActionStage.GAP, ActionStage.SIDEWAYS, ActionStage.FOLLOW}
SETS_SPEED = {ActionStage.GAP, ActionStage.SPEED, ActionStage.FOLLOW}
READS = {
    ActionStage.SPEED: SETS_SPEED,
    ActionStage.GAP: SETS_PLACE | SETS_SPEED,
    ActionStage.FOLLOW: SETS_PLACE | SETS_SPEED,
}


class Behaviour(NamedTuple):
    steps: Callable[[Entity, float], Steps]  # given the entity, and the time when the action starts
    stage: ActionStage
    controls: tuple[str, ...] = ()  # Starting it stops the entity's other actions that have one of these.
    follows: bool = False  # as a `Task` does

    def dependencies(self, actors: Sequence[Entity], named: Sequence[Entity]) -> Dependencies:
        """It comes after its actors' earlier stages, and after those that set what it reads of other entities."""
        needs = {(actor, stage) for actor in actors for stage in ActionStage if stage < self.stage}
        needs |= {
            (other, stage) for other in named if other not in actors for stage in READS.get(self.stage, SETS_PLACE)
        }
        gives = frozenset((actor, self.stage) for actor in actors)
        return Dependencies(gives, frozenset(needs), self.stage, min((actor.name for actor in actors), default=""))


def instant(do: Callable[[Entity, float], object], stage: ActionStage, controls: tuple[str, ...] = ()) -> Behaviour:
    def steps(entity: Entity, start: float) -> Steps:
        do(entity, start)
        yield from ()
        return start

    return Behaviour(steps, stage, controls)
