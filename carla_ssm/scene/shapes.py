"""Outlines seen from above, centred on the actor's position. Metres."""

import math
from dataclasses import dataclass

from carla_ssm.errors import InputError
from carla_ssm.scene.checks import require_number


def _refuse_negative(shape: str, **sizes: float) -> None:
    for name, size in sizes.items():
        require_number(f"a {shape}'s {name}", size)
        if size < 0:
            raise InputError(f"a {shape}'s {name} cannot be negative, but it is {size}")


@dataclass(frozen=True, slots=True)
class Box:
    """A rectangle [m], with its length along the heading."""

    length: float
    width: float

    def __post_init__(self) -> None:
        _refuse_negative("Box", length=self.length, width=self.width)


@dataclass(frozen=True, slots=True)
class Circle:
    """A circle of `radius` [m]."""

    radius: float

    def __post_init__(self) -> None:
        _refuse_negative("Circle", radius=self.radius)

    @property
    def length(self) -> float:
        return 2 * self.radius

    @property
    def width(self) -> float:
        return 2 * self.radius


@dataclass(frozen=True, slots=True)
class Circles:
    """Equal circles in a row along the heading, their centres `spacing` apart."""

    radius: float
    count: int
    spacing: float

    def __post_init__(self) -> None:
        _refuse_negative("Circles", radius=self.radius, spacing=self.spacing)
        _check_count(self.count)

    @classmethod
    def covering(cls, box: Box, count: int = 3) -> "Circles":
        """Cut the box into `count` equal parts and circumscribe each."""
        _check_count(count)
        if not hasattr(box, "length"):
            raise InputError(f"box must be a Box(length, width), not {box!r:.60}")
        spacing = box.length / count
        return cls(math.hypot(spacing, box.width) / 2, count, spacing)

    @property
    def length(self) -> float:
        return 2 * self.radius + (self.count - 1) * self.spacing

    @property
    def width(self) -> float:
        return 2 * self.radius


def _check_count(count: int) -> None:
    if not 1 <= count <= 255 or count != int(count):
        raise InputError(f"Circles takes a whole count from 1 to 255, not {count}")


Shape = Box | Circle | Circles
