"""What a controller gets to see of the truth."""

from carla_ssm.testing.sensing.sensor import Sensor

__all__ = ["Sensor"]
