"""What moves a scenario's actors: the built-in simulator or a CARLA server. Their controls are decided elsewhere."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road import Road
from carla_ssm.scene import Actor, Command, Event, Scene

CONTROL = np.dtype(
    [
        ("steer", "<f8"),  # rad, the bicycle angle
        ("accel", "<f8"),  # m/s². Either this is a number, or the torque, or both pedals; the rest are nan
        ("torque", "<f8"),  # N·m at the wheels
        ("throttle", "<f8"),  # 0 to 1
        ("brake", "<f8"),  # 0 to 1
        ("reverse", "?"),  # the gear: from rest, the actor can only start backwards
        ("pivot", "<c16"),  # m, ahead + i·left: the centre, seen from the point that rolls along the heading
    ],
    align=True,
)

Guide = Callable[[NDArray[np.void]], None]  # It changes rows of ACTOR.


class World(Protocol):
    """Ids are the scenario's own. Each tick goes: read, spawn, place and remove, apply, read, apply, step."""

    @property
    def road(self) -> Road: ...

    def describe(self) -> Mapping[str, Any]:
        """For run.json: `kind`, and whatever else identifies the world."""

    def spawn(self, actors: Sequence[Actor]) -> None:
        """Add them at their pose and speed, after those already there. The next `read` has them."""

    def place(self, actors: Sequence[Actor]) -> None:
        """Move some that are already there to a pose and speed, at once. The next `read` shows it."""

    def remove(self, ids: Sequence[int]) -> None: ...

    def read(self) -> Scene:
        """The present, from time 0, in the order of spawning. The scene is the caller's to keep."""

    def apply(self, controls: NDArray[np.void]) -> None:
        """One row of `CONTROL` for each row of the scene, in force until the next call."""

    def guide(self, guide: Guide, free: Collection[int]) -> None:
        """From now on, let it change where each step has taken the actors, before their collisions are found.

        It decides where all of them go but the `free`.
        """

    def step(self) -> Sequence[Event]:
        """Advance by one tick, and tell of the collisions in it."""

    def close(self) -> None: ...


def overlay(control: np.void, command: Command) -> None:
    """Write into a row of `CONTROL` what the command sets, and keep the rest."""
    if command.steer is not None:
        control["steer"] = command.steer
    if command.is_longitudinal:
        released = 0.0 if command.has_pedals else math.nan
        control["accel"] = math.nan if command.accel is None else command.accel
        control["torque"] = math.nan if command.torque is None else command.torque
        control["throttle"] = command.throttle or released
        control["brake"] = command.brake or released


def to_command(control: np.void) -> Command:
    values = {name: float(control[name]) for name in ("steer", "accel", "torque", "throttle", "brake")}
    return Command(**{name: value for name, value in values.items() if not math.isnan(value)})


def first_controls(actors: Sequence[Actor]) -> NDArray[np.void]:
    """The controls that hold each actor's present steering, and its torque or acceleration."""
    rows = []
    for actor in actors:
        accel = actor.accel if actor.torque is None else math.nan
        torque = math.nan if actor.torque is None else actor.torque
        rows.append((actor.steer, accel, torque, math.nan, math.nan, False, 0))
    return np.array(rows, CONTROL)
