"""A run's time, which goes on where the source's clock restarts, as CARLA's does when a world is loaded."""

import math
from collections.abc import Iterable
from dataclasses import replace

from carla_ssm.scene import Event, Frame

_RESTARTED = "the source's clock restarted"
_USUAL_STEP = 0.05  # s, until two frames have shown the real one


class RunClock:
    """With it, one time names one moment of a run. Until a restart, the run's time is the source's."""

    def __init__(self) -> None:
        self._offset = 0.0  # s
        self._time = -math.inf  # s, the source's, of the last frame
        self._step = _USUAL_STEP

    def carried_on(self, frame: Frame) -> Frame:
        """The frame in the run's time. The first after a restart has a note, and comes one step after the last."""
        scene = frame.scene
        events = frame.events
        if scene.time < self._time:
            self._offset = round(self._offset + self._time + self._step - scene.time, 6)
            note = f"{_RESTARTED}: from here on, the run's time is the source's plus {self._offset:.3f} s"
            events = (Event(scene.time, "note", detail=note, value=self._offset), *events)
        elif -math.inf < self._time < scene.time:
            self._step = scene.time - self._time
        self._time = scene.time
        if not self._offset:
            return frame
        shifted = scene.replace(time=scene.time + self._offset)
        return replace(
            frame, scene=shifted, events=tuple(replace(event, time=event.time + self._offset) for event in events)
        )


def has_restarted(events: Iterable[Event]) -> bool:
    """Whether these are the events of the first frame after a restart."""
    return any(event.kind == "note" and event.detail.startswith(_RESTARTED) for event in events)
