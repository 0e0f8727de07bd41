"""The built-in simulator: no server, no GPU."""

from carla_ssm.sim.builtin.world import BuiltinWorld, Plant

__all__ = ["BuiltinWorld", "Plant"]
