"""The stand-in's blueprints: their attributes, sizes and physics."""

from typing import Any

from carla_ssm.sources.carla.blueprints import Size, kind_of, size_of
from carla_ssm.sources.carla.chassis import Physics
from carla_ssm.sources.carla.stock_chassis import stock_physics
from tools.standin.launch import RELEASE

BOOLEAN, INTEGER, REAL, STRING = range(4) if RELEASE == "0.9.15" else range(1, 5)  # attribute types

WALKERS = tuple(f"walker.pedestrian.{number:04}" for number in range(1, 50))
CHILDREN = (*WALKERS[8:14], *WALKERS[47:])
BLUEPRINTS = (
    *stock_physics(),
    *("vehicle.carlamotors.european_hgv", "vehicle.yamaha.yzf"),
    *WALKERS,
    *("static.prop.streetbarrier", "static.prop.dirtdebris01", "static.prop.mesh"),
    *("sensor.other.collision", "sensor.camera.rgb"),
)
_WHEELS = {"vehicle.carlamotors.european_hgv": 6, "vehicle.yamaha.yzf": 2, "vehicle.diamondback.century": 2}
_PROP_SIZES = {"static.prop.streetbarrier": (1.21, 0.37, 1.07), "static.prop.mesh": (4.9, 2.06, 1.48)}  # a parked car


def size(blueprint: str) -> Size | None:
    """The walkers' are made up, and no two are alike."""
    if blueprint in WALKERS:
        growth = 0.001 * WALKERS.index(blueprint)
        return (0.5, 0.5, 1.1 + growth) if blueprint in CHILDREN else (0.375, 0.375, 1.86 + growth)
    kind = kind_of(blueprint)
    return _PROP_SIZES.get(blueprint, size_of(blueprint, kind)) if kind else None


def physics(blueprint: str) -> Physics:
    """The recorded one. The motorcycle's is made up, and any other vehicle has the lorry's."""
    stock = stock_physics()
    if blueprint == "vehicle.yamaha.yzf":
        bicycle = stock["vehicle.diamondback.century"]
        wheels = [wheel._replace(brake_torque=60.0) for wheel in bicycle.wheels]
        engine = {"torque_curve": [(0.0, 50.0)], "engine_inertia": 0.1, "engine_damping": (0.05, 0.01)}
        return bicycle._replace(wheels=wheels, ratios=[6.0], max_rpm=9000.0, shift_points=[(0.0, 1.0)], **engine)
    return stock.get(blueprint, stock["vehicle.carlamotors.carlacola"])


def definitions() -> list[Any]:
    """As on the wire."""
    return [[uid, name, name.replace(".", ","), _attributes(name)] for uid, name in enumerate(BLUEPRINTS, 1)]


def _attributes(blueprint: str) -> list[Any]:
    values = {"role_name": (STRING, "autopilot")}
    if blueprint.startswith("vehicle."):
        values["number_of_wheels"] = (INTEGER, str(_WHEELS.get(blueprint, 4)))
    elif blueprint in WALKERS:
        values["age"] = (STRING, "child" if blueprint in CHILDREN else "adult")
    elif blueprint == "static.prop.mesh":
        values["mesh_path"] = (STRING, "")
    elif blueprint == "sensor.camera.rgb":
        values |= {"image_size_x": (INTEGER, "800"), "image_size_y": (INTEGER, "600"), "fov": (REAL, "90")}
    return [[name, kind, value, [value], True, False] for name, (kind, value) in values.items()]
