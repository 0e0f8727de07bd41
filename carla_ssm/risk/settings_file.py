"""Named numbers that a user gives as a YAML file or a mapping: an alert policy, or the criteria of a conflict."""

import math
import os
from collections.abc import Collection, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from carla_ssm.documents import BOOLEANS, read_document
from carla_ssm.errors import InputError

SettingsSource = Mapping[str, Any] | str | os.PathLike[str] | None


def read_settings(
    source: Mapping[str, Any] | str | os.PathLike[str], what: str, names: Collection[str]
) -> dict[str, Any]:
    """The settings in a file or a mapping, all of which must be among `names`. `what` is for messages."""
    if not isinstance(source, Mapping | str | os.PathLike):
        raise InputError(f"{what} must be a name, a YAML file or a mapping of settings, not {source!r}")
    values = dict(source) if isinstance(source, Mapping) else _read(Path(source), what)
    for name in values:
        if name not in names:
            raise InputError(f"there is no setting {name!r} in {what}; there are {', '.join(names)}")
    return values


def as_number(value: object, name: str, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} in {what} must be a number, 0 or more, not {value!r}")
    return float(value)


def _read(path: Path, what: str) -> dict[str, Any]:
    if not os.path.isfile(path):  # noqa: PTH113 (it takes any name)
        raise InputError(f"{path} is not there: expected {what}")
    document = read_document(path, strict=False)
    settings = {} if document.data is None else document.data
    if not isinstance(settings, dict):
        raise InputError(f"{path} must be lines of `setting: number`")
    for name, value in settings.items():
        if value is None or isinstance(value, list | dict):
            raise document.error((name,), "expected `setting: number`")
    return {name.lower(): _setting(str(value).lower()) for name, value in settings.items()}


def _setting(text: str) -> float | bool | str:
    """A number or a switch may be in quotes."""
    try:
        return float(text)
    except ValueError:
        return BOOLEANS.get(text, text)
