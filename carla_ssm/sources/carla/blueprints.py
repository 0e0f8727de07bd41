"""What a CARLA blueprint's name tells: the kind of road user, and its size where no box can be trusted."""

from functools import lru_cache

from carla_ssm.scene import TYPICAL, Kind

Size = tuple[float, float, float]  # m: length, width, height

_BICYCLES = ("crossbike", "diamondback", "omafiets", "bicycle")
_FLAT_PROPS = ("dirtdebris", "brokentile", "ironplank")  # Laid on the road to be driven over.

# CARLA's own boxes, mirrors included. Keys are parts of names, as makers and suffixes change between releases.
# The first key that a name contains wins.
_SIZES: dict[str, Size] = {
    "ambulance": (6.37, 2.35, 2.43),
    "audi.a2": (3.71, 1.79, 1.55),
    "audi.etron": (4.86, 2.03, 1.65),
    "audi.tt": (4.18, 1.99, 1.39),
    "carlacola": (5.20, 2.63, 2.47),
    "charger": (5.00, 2.04, 1.54),
    "citroen.c3": (3.99, 1.85, 1.62),
    "cooper_s_2021": (4.55, 2.10, 1.77),
    "mini.cooper": (3.81, 1.97, 1.48),
    "coupe_2020": (4.67, 1.81, 1.44),
    "mercedes-benz.coupe": (5.03, 2.15, 1.65),
    "mercedes.coupe": (5.03, 2.15, 1.65),
    "crossbike": (1.51, 0.87, 1.61),
    "cybertruck": (6.27, 2.39, 2.10),
    "diamondback": (1.66, 0.58, 1.62),
    "european_hgv": (7.94, 2.89, 3.46),
    "firetruck": (8.47, 2.89, 3.83),
    "ford.crown": (5.37, 1.80, 1.57),
    "fuso": (10.27, 3.94, 4.25),
    "grandtourer": (4.61, 2.24, 1.67),
    "impala": (5.36, 2.03, 1.41),
    "isetta": (2.21, 1.48, 1.38),
    "kawasaki": (2.04, 0.80, 1.52),
    "low_rider": (2.35, 0.77, 1.65),
    "microlino": (2.21, 1.48, 1.38),
    "mkz2017": (4.90, 2.06, 1.48),
    "mkz_2017": (4.90, 2.13, 1.51),
    "lincoln.mkz": (4.89, 1.84, 1.49),
    "mustang": (4.72, 1.89, 1.30),
    "nissan.micra": (3.63, 1.85, 1.50),
    "omafiets": (1.84, 0.66, 1.78),
    "patrol_2021": (5.57, 2.15, 2.05),
    "nissan.patrol": (4.60, 1.93, 1.85),
    "prius": (4.51, 2.01, 1.52),
    "seat.leon": (4.19, 1.82, 1.47),
    "sprinter": (5.92, 1.99, 2.56),
    "tesla.model3": (4.79, 2.16, 1.49),
    "vespa": (1.82, 0.87, 1.59),
    "volkswagen.t2": (4.48, 2.07, 2.04),
    "wrangler": (3.87, 1.91, 1.88),
    "yamaha": (2.19, 0.87, 1.53),
    "walker.pedestrian": (0.38, 0.38, 1.86),
    "static.prop": (0.7, 0.7, 1.2),  # Most are bins and cones.
}

# Where 0.10.0's differ, by the whole name. Only their lengths have been reported; the rest is from the nearest above.
_UE5_SIZES: dict[str, Size] = {
    "vehicle.carlacola.actors": (8.00, 2.89, 3.83),
    "vehicle.mini.cooper": (4.55, 2.10, 1.77),
    "vehicle.nissan.patrol": (5.59, 2.15, 2.05),
}


def kind_of(blueprint: str, base_type: str = "") -> Kind | None:
    """None for what nobody can hit: sensors, the spectator, triggers and flat debris."""
    if blueprint.startswith("vehicle."):
        is_bicycle = base_type.lower() == "bicycle" or any(name in blueprint for name in _BICYCLES)
        return "cyclist" if is_bicycle else "vehicle"
    if blueprint.startswith("walker."):
        return "walker"
    if blueprint.startswith("static.prop") and not any(name in blueprint for name in _FLAT_PROPS):
        return "obstacle"
    return None


@lru_cache(maxsize=1024)
def size_of(blueprint: str, kind: Kind) -> Size:
    """The blueprint's size, or else the typical one of its kind."""
    for name, size in _SIZES.items():
        if name in blueprint:
            return size
    return TYPICAL[kind][:3]


def ue5_size_of(blueprint: str) -> Size | None:
    """None where 0.10.0 has the size that `size_of` gives."""
    return _UE5_SIZES.get(blueprint)
