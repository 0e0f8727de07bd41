"""Naming the argument that is not a number, where arithmetic on it would fail without saying which."""

from typing import Any

from carla_ssm.errors import InputError


def require_number(name: str, value: Any) -> None:
    """Whatever converts to a float will do, such as a NumPy scalar or a tensor, but text does not."""
    if not hasattr(value, "__float__"):
        raise InputError(f"{name} must be a number, not {value!r:.60}")
