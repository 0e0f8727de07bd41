"""What the loop tells its observers."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from carla_ssm.risk.result import Risk
from carla_ssm.road import Road
from carla_ssm.scene import Command, Event, Scene


@dataclass(frozen=True, slots=True)
class Tick:
    scene: Scene
    road: Road | None
    risks: tuple[Risk, ...]  # one per ego; a controller drives the first
    events: tuple[Event, ...] = ()
    command: Command | None = None


class Ending(NamedTuple):
    how: Literal["completed", "stopped", "interrupted", "lost", "failed"]
    detail: str = ""


class Stop(Exception):
    """Raised by an observer to end the run in good order. Its text says why."""
