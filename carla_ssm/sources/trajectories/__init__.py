"""Other people's trajectories: SUMO's FCD, NGSIM, highD, inD, INTERACTION, Argoverse 2, and any table of positions."""

from carla_ssm.sources.trajectories.formats import Hints
from carla_ssm.sources.trajectories.source import TrajectorySource

__all__ = ["Hints", "TrajectorySource"]
