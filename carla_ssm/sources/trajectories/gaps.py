"""Keeping an actor in the scene through a gap in its samples that was not filled."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene import ACTOR, Event, Scene

_EXTRAPOLATED = 1.0  # s, or two steps if that is longer, for which its last motion is carried on
_UNKNOWN = 5.0  # s for which it is then unknown. It may well have left: data sets use an id again


def short_gap(step: float) -> float:
    """The longest [s] over which an actor's motion is trusted."""
    return max(_EXTRAPOLATED, 2 * step)


class Gaps:
    def __init__(self, last_seen: Mapping[int, float], step: float) -> None:
        self._last_seen = last_seen
        self._extrapolated = short_gap(step)
        self._sampled_at: dict[int, float] = {}  # of those that are being carried on

    def bridge(
        self, before: Scene, rows: NDArray[np.void], sampled: list[int], time: float, events: list[Event]
    ) -> NDArray[np.void]:
        """Add those who have no sample now but will have one later, where their last motion takes them."""
        absent = sorted(set(before.ids).difference(sampled))
        missing = {actor: self._sampled_at.get(actor, before.time) for actor in absent if self._last_seen[actor] > time}
        self._sampled_at = {
            actor: last for actor, last in missing.items() if time - last <= self._extrapolated + _UNKNOWN
        }
        for actor in sorted(missing.keys() - self._sampled_at.keys()):
            events.append(Event(time, "bad_data", actor, detail=f"actor {actor} is left out until its samples resume"))
        if not self._sampled_at:
            return rows
        carried = before.rows.take([before.index(actor) for actor in self._sampled_at])
        distance = np.nan_to_num(carried["speed"] * (time - before.time))
        course = np.nan_to_num(carried["heading"] + carried["slip"])
        carried["x"] += distance * np.cos(course)
        carried["y"] += distance * np.sin(course)
        carried["speed"][time - np.array(list(self._sampled_at.values())) > self._extrapolated] = np.nan
        rows = np.concatenate([rows, carried], dtype=ACTOR)
        return rows.take(np.argsort(rows["id"]))
