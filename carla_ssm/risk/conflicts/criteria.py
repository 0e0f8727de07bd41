"""What counts as a conflict."""

from dataclasses import dataclass, fields
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.risk.measures import CRITICAL_TIME
from carla_ssm.risk.settings_file import SettingsSource, as_number, read_settings

CRITICAL_PET = 2.0  # s
_WHAT = "the conflict criteria (raw, or a YAML file)"


@dataclass(frozen=True)
class Criteria:
    """Any one of the first five makes a conflict, and a threshold of 0 is off. docs/measures.md explains each."""

    warnings: bool = True
    decel: float = 2.5  # m/s²
    t_c: float = 0.5  # s
    ttc: float = 0.0  # s
    pet: float = 1.5  # s
    autopilot_margin: float = 0.75  # m/s²
    duration: float = 0.1  # s
    likely: bool = True


RAW = Criteria(
    warnings=False, decel=0.0, t_c=CRITICAL_TIME, ttc=CRITICAL_TIME, pet=CRITICAL_PET, duration=0.0, likely=False
)


def criteria_setting(source: SettingsSource) -> str | dict[str, Any]:
    """As JSON, checked: "raw", or the criteria that differ from the defaults."""
    if isinstance(source, str) and source.lower() == "raw":
        return "raw"
    defaults = {field.name: field.default for field in fields(Criteria)}
    given = {} if source is None else read_settings(source, _WHAT, defaults)
    for name, value in given.items():
        if not isinstance(defaults[name], bool):
            given[name] = as_number(value, name, "the conflict criteria")
        elif not isinstance(value, bool):
            raise InputError(f"{name} in the conflict criteria is true or false, not {value!r}")
    return given


def load_criteria(source: SettingsSource) -> Criteria:
    setting = criteria_setting(source)
    return RAW if isinstance(setting, str) else Criteria(**setting)
