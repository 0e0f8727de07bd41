"""The built-in simulator's `World`."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, kernel
from carla_ssm.packing import copy_rows
from carla_ssm.road import Road
from carla_ssm.road.lookup import nearest_surface
from carla_ssm.road.tables import Network
from carla_ssm.scene import ACTOR, Actor, Event, Label, Scene
from carla_ssm.scene.actor import OBSTACLE
from carla_ssm.sim.builtin.collisions import COLLISION, LOWEST_BAR, find_contacts, resolve
from carla_ssm.sim.builtin.plant import advance, show_controls
from carla_ssm.sim.world import CONTROL, Guide, first_controls

Plant = Literal["kinematic", "dynamic"]


class BuiltinWorld:
    """Actors on the map's surface. The tick that ends in a collision still shows the speeds from before it."""

    def __init__(self, road: Road, dt: float, plant: Plant = "kinematic", friction: float = 0.9) -> None:
        self.road = road
        self.dt = dt
        self.plant = plant
        self._friction = friction if plant == "dynamic" else math.inf
        self._rows = np.zeros(0, ACTOR)
        self._controls = np.zeros(0, CONTROL)
        self._labels: Mapping[int, Label] = {}
        self._contacts = np.zeros(0, COLLISION)
        self._touching: set[tuple[int, int]] = set()
        self._guide: Guide | None = None
        self._frame = 0

    def describe(self) -> Mapping[str, Any]:
        grip = {"friction": self._friction} if self.plant == "dynamic" else {}
        return {"kind": "builtin", "plant": self.plant, **grip}

    def spawn(self, actors: Sequence[Actor]) -> None:
        arrivals = Scene(actors)
        self._rows = np.concatenate([self._rows, arrivals.rows])
        self._controls = np.concatenate([self._controls, first_controls(actors)])
        self._labels = {**self._labels, **arrivals.labels}
        self._settle()

    def place(self, actors: Sequence[Actor]) -> None:
        self._resolve_contacts()
        ids = self._rows["id"].tolist()
        for actor in actors:
            row = self._rows[ids.index(actor.id)]
            for name in ("x", "y", "z", "heading", "speed"):
                row[name] = getattr(actor, name)
        self._settle()

    def set_rolling(self, actor: int, coefficient: float) -> None:
        """The rolling resistance of the ground that an actor is on."""
        self._rows["rolling"][self._rows["id"] == actor] = coefficient

    def remove(self, ids: Sequence[int]) -> None:
        self._resolve_contacts()  # They name rows, which are about to move.
        staying = ~np.isin(self._rows["id"], ids)
        self._rows = self._rows[staying]
        self._controls = self._controls[staying]
        self._labels = {actor: label for actor, label in self._labels.items() if actor not in ids}

    def read(self) -> Scene:
        scene = Scene.from_rows(copy_rows(self._rows), self._time(), self._frame, self._labels)
        if math.isfinite(self._friction):
            scene.friction = self._friction
        return scene

    def apply(self, controls: NDArray[np.void]) -> None:
        if len(controls) != len(self._rows):
            raise ValueError(f"{len(controls)} controls for {len(self._rows)} actors")
        self._controls = copy_rows(controls)
        show_controls(self._rows, self._controls, self._friction)

    def guide(self, guide: Guide, free: Collection[int]) -> None:  # noqa: ARG002
        self._guide = guide

    def step(self) -> Sequence[Event]:
        self._resolve_contacts()
        before = copy_rows(self._rows)
        advance(self._rows, self._controls, self.dt, self._friction)
        self._settle()
        if self._guide:
            self._guide(self._rows)
        found = np.empty(4 * len(before), COLLISION)
        self._contacts = found[: find_contacts(before, self._rows, self.dt, found)]
        events = self._collisions()
        self._frame += 1
        return events

    def close(self) -> None:
        """There is nothing to release."""

    def _time(self, share: float = 0.0) -> float:
        return round((self._frame + share) * self.dt, 9)

    def _settle(self) -> None:
        """Put the actors on the map's surface, and show the controls in force there."""
        _put_on_surface(self._rows, self.road.tables.network)
        show_controls(self._rows, self._controls, self._friction)

    def _resolve_contacts(self) -> None:
        if len(self._contacts):
            resolve(self._rows, self._contacts)
            self._contacts = self._contacts[:0]

    def _collisions(self) -> list[Event]:
        events = []
        before = self._touching
        self._touching = set()
        for first, second, share, _, closing in self._contacts.tolist():
            pair = int(self._rows["id"][first]), int(self._rows["id"][second])
            if pair in before or not math.isnan(share):
                self._touching.add(pair)
                if pair not in before:
                    events.append(Event(self._time(share), "collision", *pair, value=max(closing, 0.0)))
        return events


@kernel
def _put_on_surface(actors: Rows, network: Network) -> None:
    for actor in actors:
        level, actor.grade = nearest_surface(network, actor.x, actor.y, actor.z, actor.heading)
        if actor.kind != OBSTACLE or not actor.z - level >= LOWEST_BAR:  # Else it hangs over the road.
            actor.z = level
