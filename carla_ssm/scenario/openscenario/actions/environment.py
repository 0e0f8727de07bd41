"""An <Environment> as CARLA's weather, and as a factor on the road's friction."""

import math
from typing import NamedTuple

from carla_ssm.scenario.openscenario.xml.element import Element

DUSK = 400.0  # lx. CARLA has no dim sun, so a darker one is put below the horizon
HEAVY_RAIN = 10.0  # mm/h, CARLA's most
STORM = 20.0  # m/s, CARLA's most
CLOUD_STATES = {"free": 0.0, "skyOff": 0.0, "cloudy": 50.0, "overcast": 90.0, "rainy": 100.0}
OKTAS = [f"{word}Oktas" for word in ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")]
WETNESS = {"dry": 0.0, "moist": 25.0, "wetWithPuddles": 60.0, "lowFlooded": 85.0, "highFlooded": 100.0}


class Environment(NamedTuple):
    weather: dict[str, float]  # the fields of carla.WeatherParameters
    friction_factor: float


def read_environment(element: Element) -> Environment:
    """What CARLA has no setting for, such as the temperature or the date, is passed over."""
    environment = element.resolved("Environment")
    environment.ignore("TimeOfDay")
    weather = {}
    factor = 1.0
    if sky := environment.find("Weather"):
        weather = _clouds(sky) | _sun(sky.find("Sun")) | _rain(sky.find("Precipitation"))
        weather |= _fog(sky.find("Fog")) | _wind(sky.find("Wind"))
        sky.ignore()
    if "sun_altitude_angle" not in weather and environment.node.find("TimeOfDay"):
        environment.note("the time of day changes no light; a <Sun> does")
    if surface := environment.find("RoadCondition"):
        factor = surface.number("frictionScaleFactor", 1.0, least=1e-3, most=3)
        if surface.has("wetness"):
            wetness = WETNESS[surface.choice("wetness", WETNESS)]
            weather |= {"wetness": wetness, "precipitation_deposits": wetness}
        surface.ignore()
    return Environment(weather, factor)


def _percent(share: float) -> float:
    return 100 * max(0.0, min(share, 1.0))


def _clouds(sky: Element) -> dict[str, float]:
    if sky.has("fractionalCloudCover"):
        return {"cloudiness": _percent(OKTAS.index(sky.choice("fractionalCloudCover", OKTAS)) / 8)}
    return {"cloudiness": CLOUD_STATES[sky.choice("cloudState", CLOUD_STATES)]} if sky.has("cloudState") else {}


def _sun(sun: Element | None) -> dict[str, float]:
    if sun is None:
        return {}
    altitude = math.degrees(sun.number("elevation", 1.0))
    if sun.number("illuminance", math.inf) < DUSK:
        altitude = -20.0
    azimuth = math.degrees(sun.number("azimuth", 0.0))
    sun.ignore()
    return {"sun_altitude_angle": max(-90.0, min(altitude, 90.0)), "sun_azimuth_angle": azimuth % 360}


def _rain(precipitation: Element | None) -> dict[str, float]:
    if precipitation is None:
        return {}
    share = precipitation.number("intensity", 0.0)
    if precipitation.has("precipitationIntensity"):
        share = precipitation.number("precipitationIntensity") / HEAVY_RAIN
    kind = precipitation.choice("precipitationType", ("dry", "rain", "snow"), "dry")
    if kind == "snow":
        precipitation.note("CARLA has no snow, and shows it as rain")
    return {"precipitation": 0.0 if kind == "dry" else _percent(share)}


def _fog(fog: Element | None) -> dict[str, float]:
    """CARLA's density has no unit. It is taken to be full at a visual range of 50 m."""
    if fog is None:
        return {}
    visual_range = fog.limit("visualRange")
    fog.ignore()
    return {"fog_density": _percent(50 / max(visual_range, 1.0))}


def _wind(wind: Element | None) -> dict[str, float]:
    if wind is None:
        return {}
    speed = wind.number("speed", 0.0)
    wind.ignore()
    return {"wind_intensity": _percent(speed / STORM)}
