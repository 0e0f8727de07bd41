"""Other tools' scenario formats, told by how they begin, so that the refusal can call them by name."""

import re
from pathlib import Path

from carla_ssm.errors import InputError
from carla_ssm.textfiles import decode

_START = 16_384  # characters that are looked at
_PROLOGUE = re.compile(r"<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>", re.DOTALL)
_ALONGSIDE = "Run it in its own tool, with `carla-ssm monitor` beside it"
_BY_ROOT = {
    "routes": ("a CARLA Leaderboard route file", _ALONGSIDE),
    "scenarios": ("scenario_runner's XML configuration of a Python scenario", _ALONGSIDE),
    "commonRoad": ("a CommonRoad scenario", "Convert it to OpenSCENARIO XML 1.x"),
}
_SUMO = ("a SUMO route file", "Run it in SUMO, and give its FCD output to `carla-ssm analyze`")
_DSL = ("an OpenSCENARIO 2 (DSL) file", f"Only OpenSCENARIO XML 1.x is. {_ALONGSIDE}")
_DSL_LINE = re.compile(r"(?m)^(scenario +[\w.]+( +inherits .*)?: *(#.*)?|import +(\S+\.osc\b\S*|osc\.\S+) *)$")
_BY_SUFFIX = {
    ".osc": _DSL,
    ".xodr": ("an OpenDRIVE map", "Name it in a scenario, or give it with --set map=FILE"),
    ".scenic": ("a Scenic program", _ALONGSIDE),
    ".py": ("a Python program, such as a scenario_runner scenario", _ALONGSIDE),
}


def is_openscenario(path: Path) -> bool:
    """Whatever its name ends in."""
    return _root_of(_start_of(path)) == "OpenSCENARIO"


def refuse_foreign(path: Path) -> None:
    start = _start_of(path)
    root = _root_of(start)
    if root == "routes" and re.search(r"<(vType|vehicle|flow|trip)\b", start):
        found: tuple[str, str] | None = _SUMO
    elif root:
        found = _BY_ROOT.get(root)
    else:
        found = _DSL if _DSL_LINE.search(start) else None
    found = found or _BY_SUFFIX.get(path.suffix.lower())
    if found:
        raise InputError(f"{path} is {found[0]}, which is not played as a scenario. {found[1]}")


def _root_of(start: str) -> str:
    """The first tag, if it is XML."""
    found = re.match(r"\s*<(?:\w+:)?(\w+)", _PROLOGUE.sub("", start))
    return found[1] if found else ""


def _start_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return decode(file).read(_START)
    except OSError:  # Reading it in full says why.
        return ""
