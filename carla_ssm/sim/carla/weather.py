"""A scenario's weather, as CARLA takes it."""

from collections.abc import Mapping
from typing import Any

import carla

from carla_ssm.errors import InputError

NIGHT_SUN = -90.0  # degrees above the horizon, as in CARLA's own night presets


def weather_parameters(weather: str | Mapping[str, float] | None, *, night: bool = False) -> Any:
    """From the name of a preset, in any case, or from fields that change a clear noon."""
    members = vars(carla.WeatherParameters)
    fields = sorted(name for name, value in members.items() if isinstance(value, property))
    base = _preset(weather) if isinstance(weather, str) else carla.WeatherParameters.ClearNoon
    changes = weather if isinstance(weather, Mapping) else {}
    if unknown := sorted(changes.keys() - fields):
        raise InputError(f"CARLA's weather has no {unknown[0]!r}, only {', '.join(fields)}")
    parameters = carla.WeatherParameters()
    for name in fields:
        setattr(parameters, name, float(changes.get(name, getattr(base, name))))
    if night and parameters.sun_altitude_angle > 0:
        parameters.sun_altitude_angle = NIGHT_SUN
    return parameters


def _preset(wanted: str) -> Any:
    members = vars(carla.WeatherParameters)
    presets = [name for name, value in members.items() if isinstance(value, carla.WeatherParameters)]
    for name in presets:
        if name.lower() == wanted.strip().lower():
            return members[name]
    raise InputError(f"CARLA has no weather {wanted!r}, only {', '.join(sorted(presets))}")
