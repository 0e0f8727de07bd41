"""CARLA's recorder files, from 0.9.6 to 0.10.0."""

from carla_ssm.sources.carla.recorder.packets import is_recording
from carla_ssm.sources.carla.recorder.source import RecorderSource

__all__ = ["RecorderSource", "is_recording"]
