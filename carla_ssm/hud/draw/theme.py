"""Colours, and the words that go with them."""

import math
from typing import NamedTuple

from carla_ssm.risk.result import Level

Colour = tuple[int, int, int]

NIGHT: Colour = (12, 16, 23)
GRID: Colour = (44, 53, 68)
VERGE: Colour = (25, 31, 42)
ASPHALT: Colour = (38, 45, 58)
MARKING: Colour = (128, 139, 158)
KERB: Colour = (82, 94, 114)
PANEL: Colour = (17, 22, 31)
RULE: Colour = (44, 53, 68)
TEXT: Colour = (238, 242, 248)
MUTED: Colour = (148, 160, 178)
TRAFFIC: Colour = (116, 127, 144)
ASSIST: Colour = (94, 226, 204)
UNKNOWN: Colour = (190, 140, 255)


class Band(NamedTuple):
    below: float  # s
    colour: Colour


# Red through yellow to blue, with no green: neighbours differ in lightness or along the blue-yellow axis.
BANDS = (
    Band(1.0, (244, 54, 66)),
    Band(2.0, (255, 152, 48)),
    Band(3.0, (255, 232, 140)),
    Band(5.0, (140, 208, 250)),
    Band(math.inf, (84, 140, 242)),
)


class AlertStyle(NamedTuple):
    word: str
    colour: Colour


ALERT_STYLES: dict[Level, AlertStyle] = {
    "unknown": AlertStyle("UNKNOWN", UNKNOWN),
    "none": AlertStyle("No alert", TEXT),
    "caution": AlertStyle("CAUTION", BANDS[2].colour),
    "warning": AlertStyle("WARNING", BANDS[1].colour),
    "critical": AlertStyle("BRAKE NOW", BANDS[0].colour),
}


def heat(t_c: float) -> Colour:
    """The colour of a time to contact [s]."""
    return UNKNOWN if math.isnan(t_c) else next((band for band in BANDS if t_c < band.below), BANDS[-1]).colour


def mix(one: Colour, other: Colour, share: float) -> Colour:
    """`share` of the way from one colour to the other."""
    red, green, blue = (round(start + (end - start) * share) for start, end in zip(one, other, strict=True))
    return red, green, blue


def format_number(value: float, digits: int = 1) -> str:
    """A number for display: `?` for what could not be told, and never a negative zero."""
    if not math.isfinite(value):
        return "?" if math.isnan(value) else "∞"
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")
