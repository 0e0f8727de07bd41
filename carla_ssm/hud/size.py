"""The size of the window, and of pictures and videos."""

import re

from carla_ssm.errors import InputError

Size = tuple[int, int]  # pixels, across and down

SIZE: Size = (1280, 720)
SMALLEST: Size = (320, 180)  # A smaller window shows a part of the picture.
LARGEST: Size = (7680, 4320)


def read_size(given: str | Size | None) -> Size | None:
    """From words such as 1920x1080. None leaves the choice to the HUD."""
    if given is None:
        return None
    words = given if isinstance(given, str) else "x".join(map(str, given))
    match = re.fullmatch(r"\s*(\d{1,5})\s*[x×*,]\s*(\d{1,5})\s*", words.lower())
    if not match:
        raise InputError(f"the size is a width and a height in pixels, such as 1920x1080, not {given!r}")
    width, height = map(int, match.groups())
    if not (SMALLEST[0] <= width <= LARGEST[0] and SMALLEST[1] <= height <= LARGEST[1]):
        raise InputError(f"the size must be from {SMALLEST[0]}x{SMALLEST[1]} to {LARGEST[0]}x{LARGEST[1]}, not {words}")
    return width, height
