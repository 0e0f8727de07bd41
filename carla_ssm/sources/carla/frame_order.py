"""Keeps CARLA's frames in order, and tells of those that are missing."""

import math

from carla_ssm.scene import Event

MAX_TIME = 1e10  # s; a later time is damage


class FrameOrder:
    def __init__(self) -> None:
        self.frame = 0
        self.time = math.nan
        self.refused = 0  # frames in a row

    def accepts(self, frame: int, time: float, events: list[Event]) -> bool:
        """Whether to use this frame. What the log should know is added to `events`."""
        if not abs(time) < MAX_TIME or time <= self.time:
            self.refused += 1
            if self.refused == 1:
                detail = f"frame {frame} at {time:g} s is out of order; skipping until time moves on"
                events.append(Event(0.0 if math.isnan(self.time) else self.time, "bad_data", detail=detail))
            return False
        missed = frame - self.frame - 1
        if missed > 0 and not math.isnan(self.time):
            events.append(Event(time, "missed_frames", detail=f"between {self.frame} and {frame}", value=missed))
        self.frame = frame
        self.time = time
        self.refused = 0
        return True
