"""A scenario's weather, as CARLA takes it."""

from collections.abc import Mapping
from typing import Any

import carla

from carla_ssm.errors import InputError


def weather_parameters(weather: str | Mapping[str, float]) -> Any:
    """From the name of a preset, in any case, or from fields that change a clear noon."""
    members = vars(carla.WeatherParameters)
    if isinstance(weather, str):
        presets = [name for name, value in members.items() if isinstance(value, carla.WeatherParameters)]
        for name in presets:
            if name.lower() == weather.strip().lower():
                return members[name]
        raise InputError(f"CARLA has no weather {weather!r}, only {', '.join(sorted(presets))}")
    fields = sorted(name for name, value in members.items() if isinstance(value, property))
    if unknown := sorted(weather.keys() - fields):
        raise InputError(f"CARLA's weather has no {unknown[0]!r}, only {', '.join(fields)}")
    parameters = carla.WeatherParameters()
    for name in fields:
        setattr(parameters, name, float(weather.get(name, getattr(carla.WeatherParameters.ClearNoon, name))))
    return parameters
