"""Numbers as people write them, with or without a unit, and the schema's quantities."""

import math
import re
from contextlib import suppress
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from carla_ssm.scene import GRAVITY


class Unit(NamedTuple):
    base: str
    size: float  # in the base unit


UNITS = {
    **{name: Unit(name, 1.0) for name in ("m", "s", "m/s", "m/s2", "m/s3", "rad", "kg", "nm")},
    **{name: Unit("m/s", 1 / 3.6) for name in ("km/h", "kph", "kmh")},
    **{name: Unit("rad", math.pi / 180) for name in ("deg", "°")},
    "mph": Unit("m/s", 0.44704),
    "g": Unit("m/s2", GRAVITY),
    "km": Unit("m", 1000.0),
    "cm": Unit("m", 0.01),
    "ms": Unit("s", 0.001),
    "min": Unit("s", 60.0),
    "h": Unit("s", 3600.0),
    "%": Unit("", 0.01),
}
_WRITTEN = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,:+-]\S*)?")
_NORMAL_CHARACTERS = str.maketrans({"−": "-", "²": "2", "³": "3", "^": None, "·": None})


class Quantity(NamedTuple):
    number: float
    unit: str = ""  # a key of UNITS, or none for a plain number

    @property
    def base(self) -> str:
        return UNITS[self.unit].base if self.unit else ""

    @property
    def si(self) -> float:
        return self.number * UNITS[self.unit].size if self.unit else self.number

    def __str__(self) -> str:
        return f"{self.number:.10g} {self.unit}".strip()


def read_quantity(value: Any) -> Quantity | None:
    """None if it is not a number at all. A number that could be misread raises ValueError."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Quantity(float(value) if abs(value) < 1e300 else math.inf)
    written = _WRITTEN.fullmatch(value.translate(_NORMAL_CHARACTERS).strip()) if isinstance(value, str) else None
    if written is None:
        return None
    digits = written[1]
    unit = (written[2] or "").lower()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(f"{digits} is ambiguous: write {digits.replace(',', '')} or {digits.replace(',', '.')}")
    return Quantity(float(digits.replace(",", ".")), unit) if not unit or unit in UNITS else None


def in_si(value: Any) -> Any:
    """A quantity with a unit as a plain number; anything else as it is."""
    with suppress(ValueError):
        if (quantity := read_quantity(value)) and quantity.unit:
            return quantity.si
    return value


def _measured_in(base: str) -> BeforeValidator:
    def to_si(value: Any) -> float:
        quantity = read_quantity(value)
        if quantity is None or (quantity.unit and quantity.base != base):
            units = ", ".join(name for name, unit in UNITS.items() if unit.base == base)
            raise ValueError(f"must be a number, alone or followed by {units}, not {str(value)[:60]!r}")
        if base == "rad" and not quantity.unit and abs(quantity.number) > 2 * math.pi + 1e-3:
            raise ValueError(f"a plain angle is in radians; for degrees, write {quantity} deg")
        return quantity.si

    return BeforeValidator(to_si)


Ratio = Annotated[float, _measured_in("")]
Metres = Annotated[float, Field(ge=-1e8, le=1e8), _measured_in("m")]
Size = Annotated[float, Field(gt=0, le=1e4), _measured_in("m")]
Seconds = Annotated[float, Field(ge=0, le=1e7), _measured_in("s")]
Instant = Annotated[float, _measured_in("s")]  # on a recording's clock
Speed = Annotated[float, Field(ge=-200, le=200), _measured_in("m/s")]
Accel = Annotated[float, Field(ge=-1e3, le=1e3), _measured_in("m/s2")]
Jerk = Annotated[float, Field(ge=0), _measured_in("m/s3")]
Angle = Annotated[float, _measured_in("rad")]
Torque = Annotated[float, Field(ge=-1e6, le=1e6), _measured_in("nm")]
Mass = Annotated[float, Field(gt=0), _measured_in("kg")]
Count = Annotated[int, Field(ge=0)]
