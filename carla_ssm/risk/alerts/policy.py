"""The numbers of the alert policy. A YAML file may set any of them."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from carla_ssm.errors import InputError

LARGEST_FILE = 65536  # bytes


@dataclass(frozen=True, slots=True)
class Policy:
    # What is expected of the next seconds.
    horizon: float = 3.0  # s. How far ahead the outlooks go
    smoothing: float = 0.1  # s, the lag on acceleration and steering
    push_time: float = 1.0  # s for which speeding up is believed
    drift_time: float = 1.0  # s for which a drift across the lane is believed
    mirror_width: float = 0.15  # m taken off a vehicle's box, which includes its mirrors
    cyclist_margin: float = 1.2  # m added to each end of a moving cyclist who crosses the ego's path
    walker_margin: float = 0.3  # m, likewise
    # Contacts with actors.
    warning_time: float = 2.7  # s. No warning comes sooner before the contact
    warning_reaction: float = 1.2  # s allowed for the driver to react
    warning_decel: float = 4.5  # m/s² needed after that
    critical_time: float = 2.0
    critical_reaction: float = 0.6
    critical_decel: float = 6.0
    harmless_speed: float = 3.5  # m/s of impact, up to which no time to react is allowed for
    severe_speed: float = 10.0  # m/s of impact, from which all of it is
    crossing_critical_time: float = 1.4  # s before meeting a walker or cyclist who crosses
    cyclist_warning_time: float = 2.0  # s, likewise; a walker can still stop at the kerb
    doubt_time: float = 0.7  # s. In a junction, a contact that only one outlook expects counts from here
    # Road edges.
    edge_time: float = 1.2  # s
    slow: float = 4.0  # m/s. Slower, an edge is only a caution
    fast: float = 14.0  # m/s, likewise in a junction, whose mapped corners are routinely cut; and for bends
    bend_accel: float = 7.0  # m/s² sideways, above which a bend ahead is too tight
    bend_time: float = 2.0  # s before running wide in it
    # Steadiness.
    confirm_time: float = 0.1  # s for which a level must be called for before it is raised
    hold_time: float = 0.5  # s for which it stays after it is no longer called for

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
                raise InputError(f"the alert policy's {field.name} must be a number, 0 or more, not {value!r}")
        if not 0 < self.horizon <= 60 or self.severe_speed <= self.harmless_speed:
            raise InputError("the alert policy needs a horizon of up to 60 s, and severe_speed above harmless_speed")


PolicySource = Policy | Mapping[str, float] | str | os.PathLike[str] | None


def load_policy(source: PolicySource) -> Policy:
    if source is None or isinstance(source, Policy):
        return source or Policy()
    values = source if isinstance(source, Mapping) else _read(Path(source))
    names = [field.name for field in fields(Policy)]
    for name in values:
        if name not in names:
            raise InputError(f"the alert policy has no setting {name!r}; it has {', '.join(names)}")
    return Policy(**values)


def _read(path: Path) -> Mapping[str, Any]:
    import yaml  # Most runs never need it.

    if not path.is_file() or path.stat().st_size > LARGEST_FILE:
        raise InputError(f"the alert policy {path} is not there, or is larger than {LARGEST_FILE // 1024} kB")
    try:
        node = yaml.compose(path.read_bytes(), yaml.SafeLoader)  # Nodes, so that no alias is ever expanded.
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"the alert policy {path} is not valid YAML: {error}") from None
    if node is not None and not isinstance(node, yaml.MappingNode):
        raise InputError(f"the alert policy {path} must be lines of `setting: number`")
    values = {}
    for key, value in node.value if node else ():
        try:
            values[key.value.lower()] = float(value.value)
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"{path}, line {key.start_mark.line + 1}: expected `setting: number`, as in `hold_time: 0.6`"
            ) from None
    return values
