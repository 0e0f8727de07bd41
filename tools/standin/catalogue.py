"""The stand-in's blueprints: their attributes, sizes and physics."""

from typing import Any

from carla_ssm.sources.carla.blueprints import Size, kind_of, size_of
from carla_ssm.sources.carla.chassis import DEFAULT_STEERING, Physics, WheelPhysics

BOOLEAN, INTEGER, REAL, STRING = range(1, 5)  # attribute types

BLUEPRINTS = (
    *(
        "vehicle.tesla.model3",
        "vehicle.lincoln.mkz_2020",
        "vehicle.audi.tt",
        "vehicle.audi.a2",
        "vehicle.nissan.patrol",
    ),
    *("vehicle.carlamotors.carlacola", "vehicle.carlamotors.european_hgv", "vehicle.yamaha.yzf"),
    *("vehicle.diamondback.century", "walker.pedestrian.0001"),
    *("static.prop.streetbarrier", "static.prop.dirtdebris01", "static.prop.mesh"),
    *("sensor.other.collision", "sensor.camera.rgb"),
)
_WHEELS = {"vehicle.carlamotors.european_hgv": 6, "vehicle.yamaha.yzf": 2, "vehicle.diamondback.century": 2}
_PROP_SIZES = {"static.prop.streetbarrier": (1.21, 0.37, 1.07), "static.prop.mesh": (4.9, 2.06, 1.48)}  # a parked car


def size(blueprint: str) -> Size | None:
    kind = kind_of(blueprint)
    return _PROP_SIZES.get(blueprint, size_of(blueprint, kind)) if kind else None


def physics(blueprint: str) -> Physics:
    """Every car but the Model 3 is the measured 2017 Lincoln. The Model 3's damping and two-wheelers are made up."""
    if blueprint == "vehicle.tesla.model3":
        torque = [(0.0, 743.0), (9000.0, 743.0), (15000.0, 502.0)]
        wheels = _wheels((161.85, -138.65), 83.35, 37.0, 700.0)
        return Physics(1845.0, 0.15, wheels, DEFAULT_STEERING, torque, [9.0], 1.0, engine_damping=(0.75, 0.15))
    if _WHEELS.get(blueprint) == 2:
        wheels = _wheels((55.0, -55.0), 0.0, 33.0, 60.0)
        torque = [(0.0, 50.0), (9000.0, 50.0)]
        return Physics(120.0, 0.3, wheels, DEFAULT_STEERING, torque, [6.0], 0.1, engine_damping=(0.05, 0.01))
    torque = [(1000.0, 347.0), (2000.0, 606.0), (3000.0, 695.0), (5300.0, 607.0), (6500.0, 466.0)]
    ratios = [3.21 * gear for gear in (4.584, 2.964, 1.912, 1.446, 1.0, 0.746)]
    wheels = _wheels((147.8, -139.4), 78.5, 35.5, 800.0)
    return Physics(1696.0, 0.3, wheels, DEFAULT_STEERING, torque, ratios, 1.0, engine_damping=(2.0, 0.05))


def definitions() -> list[Any]:
    """As on the wire."""
    return [[uid, name, name.replace(".", ","), _attributes(name)] for uid, name in enumerate(BLUEPRINTS, 1)]


def _wheels(axles: tuple[float, float], side: float, radius: float, brake_torque: float) -> list[WheelPhysics]:
    """In centimetres from the origin."""
    return [
        WheelPhysics(70.0 if ahead > 0 else 0.0, radius, brake_torque, (ahead, right, radius))
        for ahead in axles
        for right in (-side, side)
    ]


def _attributes(blueprint: str) -> list[Any]:
    values = {"role_name": (STRING, "autopilot")}
    if blueprint.startswith("vehicle."):
        values["number_of_wheels"] = (INTEGER, str(_WHEELS.get(blueprint, 4)))
    elif blueprint == "static.prop.mesh":
        values["mesh_path"] = (STRING, "")
    elif blueprint == "sensor.camera.rgb":
        values |= {"image_size_x": (INTEGER, "800"), "image_size_y": (INTEGER, "600"), "fov": (REAL, "90")}
    return [[name, kind, value, [value], True, False] for name, (kind, value) in values.items()]
