"""The map: lane graph, Frenet coordinates, grade and edges."""

from carla_ssm.road.lane import Lane
from carla_ssm.road.road import Frenet, Pose, Road
from carla_ssm.road.signals import Signal, StopLine

__all__ = ["Frenet", "Lane", "Pose", "Road", "Signal", "StopLine"]
