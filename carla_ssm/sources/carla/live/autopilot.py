"""Borrowing a vehicle from CARLA's Traffic Manager. Otherwise whoever sends a control last would win each tick."""

import math
from typing import Any

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.road import Frenet, Road

LOOKAHEAD_TIME = 0.8  # s
MIN_LOOKAHEAD = 4.0  # m
MAX_HEADING_ERROR = 0.6  # rad. Beyond it, the vehicle is not following the lane that it is on


def port_of(traffic_manager: Any) -> int | None:
    """Of a `carla.TrafficManager`, or a port as it is."""
    port = traffic_manager.get_port() if hasattr(traffic_manager, "get_port") else traffic_manager
    if port is None or (type(port) is int and 0 < port < 2**16):
        return port
    raise InputError(f"traffic_manager is what client.get_trafficmanager() gives, or its port, not {port!r}")


class Autopilot:
    """The Traffic Manager cannot steer while we brake, so meanwhile this keeps the vehicle's place in its lane."""

    def __init__(self, port: int, road: Road | None) -> None:
        self.is_suspended = False
        self._port = port
        self._road = road
        self._frenet: Frenet | None = None
        self._offset = 0.0  # m left of the lane's centre

    def suspend(self, vehicle: Any) -> None:
        if not self.is_suspended:
            vehicle.set_autopilot(False, self._port)
            self.is_suspended = True
            self._frenet = None

    def resume(self, vehicle: Any) -> None:
        if self.is_suspended:
            self.is_suspended = False
            vehicle.set_autopilot(True, self._port)

    def steer(self, row: np.void) -> float | None:
        """The bicycle angle [rad]. None where there is no lane to keep to."""
        x, y, z, heading = row[["x", "y", "z", "heading"]].item()
        if self._road is None or not math.isfinite(x + y + z + heading + row["speed"]):
            return None
        frenet = self._road.to_frenet(x, y, z, heading, self._frenet)
        if self._frenet is None or abs(frenet.e - self._frenet.e) > 1.0:  # At first, or once across a lane's border.
            self._offset = frenet.e
        self._frenet = frenet
        if abs(frenet.heading_error) > MAX_HEADING_ERROR:
            return None
        lookahead = max(LOOKAHEAD_TIME * abs(row["speed"]), MIN_LOOKAHEAD)
        course_error = frenet.heading_error + row["slip"]
        curvature = frenet.curvature + (self._offset - frenet.e) / lookahead**2 - 2 * course_error / lookahead
        return math.atan(curvature * row["wheelbase"])
