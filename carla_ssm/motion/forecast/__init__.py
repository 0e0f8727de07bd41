"""The Forecast: its segments, and the kernels that write and bound them."""

from carla_ssm.motion.forecast.segments import Forecast

__all__ = ["Forecast"]
