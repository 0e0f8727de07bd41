"""Coupled bodies, such as a tractor and its trailer. Others can hit them, but they cannot hit each other."""

from carla_ssm.jit import Record, kernel


@kernel
def are_coupled(one: Record, other: Record) -> bool:
    return bool(one["coupling"] != 0 and one["coupling"] == other["coupling"])
