"""A scene's actors as models, each at its own size and pose."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.actors import LONGEST_CAR
from carla_ssm.hud.draw.geometry import positions
from carla_ssm.hud.draw.world import models
from carla_ssm.hud.draw.world.mesh import Instances, poses
from carla_ssm.risk.map_objects import FIRST_ID
from carla_ssm.scene.actor import CYCLIST, KINDS, OBSTACLE, TYPICAL, VEHICLE, WALKER
from carla_ssm.sources.picture import NARROWEST_CAR, TALLEST_CAR

# No paint is red, orange or yellow, which are kept for threats.
PAINTS = np.array(
    [
        (236, 238, 242),
        (52, 104, 178),
        (176, 184, 194),
        (38, 128, 132),
        (68, 76, 92),
        (132, 172, 212),
        (110, 82, 142),
        (206, 198, 180),
    ],
    np.uint8,
)
CLOTHES = np.array([(40, 190, 214), (232, 120, 186), (150, 214, 96)], np.uint8)  # unlike any paint
CONCRETE = (150, 154, 160)  # of the map's objects, so that the pieces of a barrier look like one
BRAKING = 1.0  # m/s² of slowing, from which the brake lamps are lit
STEP_RATE = 0.95  # pairs of steps a second
LONGEST_LORRY = 10.0  # m


def traffic(rows: NDArray[np.void], time: float) -> Iterator[Instances]:
    """Their shadows come first."""
    sizes = np.column_stack([rows["length"], rows["width"], heights(rows)]).clip(0.05)
    placements = poses(positions(rows), rows["heading"], pitches(rows))
    yield Instances(models.shadow(), _scaled(placements, np.where([True, True, False], sizes, 1)))
    groups: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for index, row in enumerate(rows):
        groups[_choose_model(row, sizes[index], time)].append(index)
    for (make, *arguments), indices in groups.items():
        model = make(*arguments)
        palette = CLOTHES if make in (models.walker, models.cyclist) else PAINTS
        paints = palette[(rows["id"][indices] - 1) % len(palette)]
        paints[rows["id"][indices] >= FIRST_ID] = CONCRETE
        yield Instances(model.mesh, _scaled(placements[indices], sizes[indices] / model.size), paints)


def heights(rows: NDArray[np.void]) -> NDArray[np.float64]:
    """In m. One that makes no sense is the usual one for its kind."""
    usual = np.array([TYPICAL[kind].height for kind in KINDS])[rows["kind"]]
    return np.where((rows["height"] > 0) & (rows["height"] < 1000), rows["height"], usual)


def pitches(rows: NDArray[np.void]) -> NDArray[np.float64]:
    """In rad. People stand upright on a slope."""
    return np.where(rows["kind"] == WALKER, 0.0, np.arctan(np.nan_to_num(rows["grade"])))


def _scaled(placements: NDArray[np.float64], scales: NDArray[np.float64]) -> NDArray[np.float64]:
    scaled = placements.copy()
    scaled[:, :3] *= scales[..., None]
    return scaled


def _choose_model(row: np.void, size: NDArray[np.float64], time: float) -> tuple[Any, ...]:
    """The function that makes it, and its arguments."""
    kind = row["kind"]
    speed = row["speed"]
    length, width, height = size.tolist()
    if kind == WALKER:
        stride = int(time * STEP_RATE * models.STRIDES) % models.STRIDES if abs(speed) > 0.2 else 0
        return models.walker, stride
    if kind == CYCLIST or (kind == VEHICLE and width < NARROWEST_CAR):
        return (models.cyclist,)
    if kind == OBSTACLE:
        return (models.drum if row["circles"] == 1 else models.crate,)
    slowing = row["accel"] if speed < 0 else -row["accel"]
    return _vehicle(length, height), bool(slowing > BRAKING)


def _vehicle(length: float, height: float) -> Callable[[bool], models.ActorMesh]:
    if length > LONGEST_LORRY and height < 3.5:
        return models.bus
    if length > LONGEST_CAR:
        return models.lorry
    return models.van if height > TALLEST_CAR else models.car
