"""What a source hands over on each tick."""

import math
from dataclasses import dataclass
from typing import Literal

from carla_ssm.scene.scene import Scene

EventKind = Literal[
    "alert_raised",  # detail: "level: reason"; value: seconds to the contact that it is about
    "alert_cleared",
    "intervention",  # a controller took over; detail: its command
    "intervention_ended",
    "controller_warning",  # a controller's own warning, at the start and each change; value: 1 for on, 0 for off
    "collision",  # a real one, once per contact; other is None for scenery; value: closing speed [m/s]
    "ran_red_light",  # by any vehicle; detail: "signal ID"; value: its speed [m/s]
    "ran_stop_sign",  # likewise, with its lowest speed at the line
    "missed_frames",  # value: how many
    "bad_data",  # NaN, a teleport, a frame out of order, a cut-off file
    "size_estimated",
    "class_assumed",  # a table gives no class for the actor, or one that is not known, so it is taken for a car
    "reaction",  # the driver answered a warning; value: reaction time [s]
    "hazard_reaction",  # in a study, the same from the hazard's start
    "false_warning",  # one that a study staged; value: reaction time [s]
    "note",  # the ego appeared or left, the map changed, a trigger fired
]


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened at one instant: a row of events.csv."""

    time: float  # s, simulated
    kind: EventKind
    actor: int | None = None
    other: int | None = None
    detail: str = ""
    value: float = math.nan


@dataclass(frozen=True, slots=True)
class Frame:
    """What a source yields on each tick."""

    scene: Scene
    egos: tuple[int, ...]  # whose risk to assess; one that is not in the scene reads as unknown
    events: tuple[Event, ...] = ()
