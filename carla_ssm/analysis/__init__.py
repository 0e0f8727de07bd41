"""The loop over files: recordings, trajectories or stored runs, one or many."""

from carla_ssm.analysis.api import analyze

__all__ = ["analyze"]
