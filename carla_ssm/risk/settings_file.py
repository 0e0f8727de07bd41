"""Named numbers that a user gives as a YAML file or a mapping: an alert policy, or the criteria of a conflict."""

import math
import os
from collections.abc import Collection, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.textfiles import as_typed, read_text

LARGEST_FILE = 65536  # bytes
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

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
    import yaml  # Most runs never need it.

    if not os.path.isfile(path) or path.stat().st_size > LARGEST_FILE:  # noqa: PTH113 (it takes any name)
        raise InputError(f"{path} is not there, or is larger than {LARGEST_FILE // 1024} kB: expected {what}")
    try:
        node = yaml.compose(as_typed(read_text(path)), yaml.SafeLoader)  # Nodes, so that no alias is ever expanded.
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if node is None:
        return {}
    if not isinstance(node, yaml.MappingNode):
        raise InputError(f"{path} must be lines of `setting: number`")
    values = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode) or not isinstance(value, yaml.ScalarNode) or not value.value:
            raise InputError(f"{path}, line {key.start_mark.line + 1}: expected `setting: number`")
        values[key.value.lower()] = _scalar(value.value)
    return values


def _scalar(text: str) -> float | bool | str:
    try:
        return float(text)
    except ValueError:
        return _SWITCHES.get(text.lower(), text.lower())
