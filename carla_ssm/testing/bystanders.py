"""Collisions between actors other than the ego, and whether they would have happened without the controller."""

from collections.abc import Callable
from contextlib import closing

from carla_ssm.errors import SimulatorError, StagingError
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.simulation import Simulation
from carla_ssm.scene import Event

Pair = frozenset[int | None]  # None is the scenery


def pair_of(collision: Event) -> Pair:
    return frozenset((collision.actor, collision.other))


def colliding_pairs(scenario: Scenario, open_simulation: Callable[[Scenario], Simulation]) -> set[Pair] | None:
    """Play the scenario with no controller. None if it cannot be played."""
    try:
        with closing(open_simulation(scenario)) as simulation:
            events = (event for frame in simulation.frames() for event in frame.events)
            return {pair_of(event) for event in events if event.kind == "collision"}
    except (SimulatorError, StagingError):
        return None
