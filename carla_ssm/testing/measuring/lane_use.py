"""Whether an ego kept between its lane's lines, and to its side of the road."""

import math

import numpy as np

from carla_ssm.road import Frenet


class LaneUse:
    """Junctions do not count, since lanes cross there. With no map, both figures are unknown."""

    def __init__(self) -> None:
        self.line_overrun = 0.0  # m of its outline beyond a line of the lane that its centre is in, at the most
        self.wrong_way = 0.0  # m driven facing against that lane
        self._time = math.nan

    def update(self, time: float, actor: np.void, frenet: Frenet | None) -> None:
        elapsed = time - self._time
        self._time = time
        if frenet is None:
            self.line_overrun = math.nan
            self.wrong_way = math.nan
        elif not frenet.junction:
            along = math.cos(frenet.heading_error)
            across = abs(math.sin(frenet.heading_error))
            half_width = (float(actor["width"]) * abs(along) + float(actor["length"]) * across) / 2
            self.line_overrun = max(self.line_overrun, abs(frenet.e) + half_width - frenet.width / 2)
            if along < 0 < elapsed:
                self.wrong_way += abs(float(actor["speed"])) * elapsed
