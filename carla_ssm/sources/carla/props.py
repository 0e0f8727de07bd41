"""The true box of a prop. From 0.9.14, CARLA turns its half sizes, as a vector, by the prop's yaw at spawn."""

import cmath
import math
import re
from collections.abc import Mapping

from carla_ssm.sources.carla.bodies import Bounds
from carla_ssm.sources.carla.conversion import from_degrees

CAR_ASPECT = 2.3  # length over width
ROUNDING = 0.02  # m
_VEHICLE_MESH = re.compile(r"vehicle|parked|/car/|/truck/|/bus/", re.IGNORECASE)


def undo_spawn_yaw(bounds: Bounds, yaw: float, attributes: Mapping[str, str]) -> Bounds:
    """`yaw` is in CARLA's degrees.

    CARLA drops the signs of the turned vector, so between about 30° and 80° two boxes fit. A parked car takes the
    one that is shaped like a car. Anything else takes a box that covers both, and counts as estimated.
    """
    boxes = _boxes_that_fit(bounds, from_degrees(yaw))
    if not boxes:
        return bounds
    if _is_parked_vehicle(bounds, attributes):
        boxes = [min(boxes, key=lambda box: abs(cmath.phase(box) - math.atan(1 / CAR_ASPECT)))]
    return bounds._replace(
        half_length=max(box.real for box in boxes),
        half_width=max(box.imag for box in boxes),
        is_estimated=abs(boxes[0] - boxes[-1]) > ROUNDING,
    )


def _boxes_that_fit(bounds: Bounds, yaw: float) -> list[complex]:
    """As half length + i·half width."""
    if not math.isfinite(yaw):
        return []
    reported = complex(bounds.half_length, bounds.half_width)
    turned_back = [vector * cmath.rect(1.0, -yaw) for vector in (reported, reported.conjugate())]
    return [complex(abs(box.real), abs(box.imag)) for box in turned_back if box.real * box.imag > 0]


def _is_parked_vehicle(bounds: Bounds, attributes: Mapping[str, str]) -> bool:
    """By its mesh's path, or else by its height and its diagonal, which no yaw changes."""
    if _VEHICLE_MESH.search(attributes.get("mesh_path", "")):
        return True
    diagonal = 2 * math.hypot(bounds.half_length, bounds.half_width)
    return 3.9 < diagonal < 6.6 and 1.2 < 2 * bounds.half_height < 2.3
