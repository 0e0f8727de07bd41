"""A map by the name that a user gives it on the command line."""

from pathlib import Path

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.road.road import find_map, shipped_maps
from carla_ssm.sources.carla.towns import find_town


def open_map(name: str) -> Road:
    """An OpenDRIVE file, a shipped map, or a town of an installed CARLA."""
    if name.lower().endswith(".xodr") or find_map(Path(name)):
        return Road.from_opendrive(name)
    return Road.from_opendrive(town_file(name))


def town_file(name: str) -> Path:
    """The OpenDRIVE file of a town of an installed CARLA, for a name that is no other map's."""
    if town := find_town(name):
        return town
    advice = "For a CARLA town, set CARLA_ROOT to the folder that CARLA is installed in"
    raise InputError(f"there is no map {name}. {advice}; else give an OpenDRIVE file, or one of {shipped_maps()}")
