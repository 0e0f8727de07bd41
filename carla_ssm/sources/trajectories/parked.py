"""A heading for a vehicle that has none in the file, and has not yet moved to show one."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene import REST_SPEED, Event
from carla_ssm.scene.actor import WALKER
from carla_ssm.sources.estimation.filters import STRIDE
from carla_ssm.sources.trajectories.contents import Contents
from carla_ssm.sources.trajectories.samples import Samples


class Parked:
    """It is taken to point as the nearest motion in the file does: its own if it drives off, else that passing by."""

    def __init__(self, contents: Contents) -> None:
        samples, velocities = contents.prescan.moves()
        self._starts = contents.oriented(contents.prescan.spans.start)
        self._positions = contents.oriented(samples["x"] + 1j * samples["y"])
        self._courses = np.angle(contents.oriented(velocities))
        self._stands = ~(np.abs(contents.prescan.spans.first_velocity) > 2 * REST_SPEED) & bool(len(samples))
        self._headings = np.full(len(self._stands), math.nan)

    def align(self, rows: NDArray[np.void], samples: Samples) -> list[Event]:
        """Set the heading of those rows that need it, and note each actor the first time."""
        actors = samples["actor"]
        events = []
        self._stands[actors] &= ~(np.abs(rows["x"] + 1j * rows["y"] - self._starts[actors]) > STRIDE)
        lacking = self._stands[actors] & np.isnan(rows["heading"]) & (rows["kind"] != WALKER)
        for row in np.flatnonzero(lacking & np.isnan(self._headings[actors])):
            index = actors[row]
            actor = int(rows["id"][row])
            self._headings[index] = self._courses[np.argmin(np.abs(self._positions - self._starts[index]))]
            detail = f"actor {actor} stands and has no heading, so it is taken to point along the nearest motion"
            events.append(Event(float(samples["time"][row]), "note", actor, detail=detail))
        rows["heading"][lacking] = self._headings[actors[lacking]]
        return events
