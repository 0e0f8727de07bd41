"""CARLA's wheel_config.ini, read as people save it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.textfiles import one_line, read_text

USUAL_SECTION = "g29 racing wheel"
AXES = ("steering_wheel", "throttle", "brake")
BUTTONS = ("reverse", "handbrake")
LARGEST_FILE = 2**16  # characters
_SECTION = re.compile(r"\[([^\]]*)\]")
_SETTING = re.compile(r"""["']?([a-z][a-z _-]*?)["']?\s*[=:;,\t]\s*(.*)""")
_NUMBER = re.compile(r"""["']?\+?(\d{1,3})(?:[.,]0+)?["']?[\s,]*(?:(?:[#;]|//).*)?""")


class WheelConfig(NamedTuple):
    """The numbers of the axes and buttons."""

    steering_wheel: int
    throttle: int
    brake: int
    reverse: int | None = None
    handbrake: int | None = None


class _Setting(NamedTuple):
    section: str
    key: str
    value: str
    line: int


def read_wheel_config(path: Path, device: str = "") -> WheelConfig:
    """Of several sections, the one named like the device counts, or else the one that CARLA reads."""
    settings = list(_settings(read_text(path, LARGEST_FILE)))
    section = _choose_section(path, [setting.section for setting in settings], device)
    numbers = _numbers(path, [each for each in settings if each.section == section])
    numbers |= _numbers(path, [each for each in settings if each.section == "default" and each.key not in numbers])
    if missing := [key for key in AXES if key not in numbers]:
        raise InputError(f"{path} does not give the axis of {missing[0]}: add a line such as `{missing[0]} = 1`")
    if len({numbers[key] for key in AXES}) < len(AXES):
        raise InputError(f"{path} gives one axis two jobs: {', '.join(AXES)} each need their own")
    return WheelConfig(**numbers)


def _settings(text: str) -> Iterator[_Setting]:
    """Titles, comments, empty lines and keys that are of no use here, such as the clutch, are passed over."""
    section = "default"
    for number, line in enumerate(text.lower().split("\n"), start=1):
        line = line.strip()[:200]
        if header := _SECTION.match(line):
            section = " ".join(header[1].split())
        elif (setting := _SETTING.fullmatch(line)) and (key := _key(setting[1])):
            yield _Setting(section, key, setting[2], number)


def _key(name: str) -> str | None:
    letters = re.sub(r"[ _-]", "", name)
    return next((key for key in (*AXES, *BUTTONS) if key.replace("_", "") == letters), None)


def _choose_section(path: Path, sections: list[str], device: str) -> str:
    names = [name for name in dict.fromkeys(sections) if name != "default"]
    words = set(device.lower().split())
    fitting = [name for name in names if words and set(name.split()) <= words]
    fitting = fitting or [name for name in names if name == USUAL_SECTION] or names
    if len(fitting) > 1:
        listed = one_line(", ".join(f"[{name}]" for name in fitting))
        raise InputError(f"{path} has the sections {listed}: keep one, or name it [{device or USUAL_SECTION}]")
    return fitting[0] if fitting else "default"


def _numbers(path: Path, settings: list[_Setting]) -> dict[str, int]:
    numbers: dict[str, int] = {}
    for _, key, value, line in settings:
        if not (number := _NUMBER.fullmatch(value)):
            thing = "an axis" if key in AXES else "a button"
            raise InputError(f"{path}, line {line}: {key} must be the number of {thing}, not {value!r}")
        if numbers.setdefault(key, int(number[1])) != int(number[1]):
            raise InputError(f"{path}, line {line}: {key} is given twice, as {numbers[key]} and {number[1]}: keep one")
    return numbers
