"""Putting a road's objects on the map: solid ones as boxes, and pedestrian crossings as polygons."""

import cmath
import math
from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
from numpy.typing import ArrayLike

from carla_ssm.road.build.curves import Floats, Points, evaluate_cubics, reference_line
from carla_ssm.road.build.notes import Notes
from carla_ssm.road.build.object_records import THINNEST, Corner, ObjectRecord, Repeat, Shape
from carla_ssm.road.build.records import MapRecords, RoadRecord
from carla_ssm.road.signals import Solid

PIECE = 4.0  # m, of an unbroken barrier
MOST_SOLIDS = 200_000


def on_road(road: RoadRecord, s: ArrayLike, t: ArrayLike) -> tuple[Points, Floats, Floats]:
    """The positions, and the road's heights and headings there. Beyond its ends, the road goes straight on."""
    s = np.atleast_1d(np.asarray(s, float))
    within = np.clip(s, 0.0, road.sections[-1].end)
    line, headings = reference_line(road.geometries, within, within)
    positions = line + (s - within + 1j * np.asarray(t)) * np.exp(1j * headings)
    return positions, evaluate_cubics(road.elevations, within, within)[0], headings


def placed_roads(document: MapRecords) -> dict[int, RoadRecord]:
    return {number: road for number, road in document.roads.items() if road.geometries and road.sections}


def find_solids(document: MapRecords, notes: Notes) -> list[Solid]:
    records = [(road, each) for road in placed_roads(document).values() for each in road.objects]
    found = (solid for road, record in records if not record.is_crossing for solid in _solids(road, record))
    solids = list(islice(found, MOST_SOLIDS))
    if len(solids) == MOST_SOLIDS:
        notes.ignore(f"solid objects after the first {MOST_SOLIDS:,}")
    return solids


def crossing_corners(road: RoadRecord, record: ObjectRecord) -> list[list[float]]:
    shape = record.shape
    box = [
        Corner(complex(u * shape.length, v * shape.width) / 2, True) for u, v in ((1, 1), (-1, 1), (-1, -1), (1, -1))
    ]
    corners = next((outline for outline in record.outlines if len(outline) > 3), box)
    z = float(on_road(road, shape.s, shape.t)[1][0])
    return [[point.real, point.imag, z] for point in dict.fromkeys(_outline(road, record, corners))]


def _solids(road: RoadRecord, record: ObjectRecord) -> Iterator[Solid]:
    shape = record.shape
    if record.repeats:
        for repeat in record.repeats:
            yield from _repeated(road, record, repeat)
    elif record.outlines:
        z = float(on_road(road, shape.s, shape.t)[1][0]) + shape.z_offset
        for corners in record.outlines:
            for start, end in pairwise(_outline(road, record, corners)):
                if start != end:
                    yield _wall(record, start, end, z, shape._replace(width=THINNEST))
    else:
        yield from _boxes(road, record, np.array([shape]))


def _outline(road: RoadRecord, record: ObjectRecord, corners: list[Corner]) -> list[complex]:
    origin, _, heading = on_road(road, record.shape.s, record.shape.t)
    turn = cmath.rect(1.0, heading[0] + record.heading)
    return [
        complex(origin[0] + turn * point if is_local else on_road(road, point.real, point.imag)[0][0])
        for point, is_local in corners
    ]


def _repeated(road: RoadRecord, record: ObjectRecord, repeat: Repeat) -> Iterator[Solid]:
    first = np.array(repeat.first)
    whole = max(repeat.last.s - repeat.first.s, 1e-6)
    length = max(min(whole, road.sections[-1].end - repeat.first.s), 0.0)
    if repeat.spacing > 0:
        runs = repeat.spacing * np.arange(min(length // repeat.spacing + 1, MOST_SOLIDS))
    else:
        runs = np.linspace(0.0, length, min(math.ceil(length / PIECE) + 1, MOST_SOLIDS))
    shapes = first + (np.array(repeat.last) - first) * runs[:, None] / whole
    if repeat.spacing > 0:
        yield from _boxes(road, record, shapes)
        return
    positions, heights, _ = on_road(road, shapes[:, 0], shapes[:, 1])
    for (start, end), z, values in zip(pairwise(positions.tolist()), heights.tolist(), shapes.tolist(), strict=False):
        shape = Shape._make(values)
        yield _wall(record, start, end, z + shape.z_offset, shape)


def _boxes(road: RoadRecord, record: ObjectRecord, shapes: Floats) -> Iterator[Solid]:
    places = (each.tolist() for each in on_road(road, shapes[:, 0], shapes[:, 1]))
    for shape, centre, z, heading in zip(map(Shape._make, shapes.tolist()), *places, strict=True):
        pose = centre.real, centre.imag, z + shape.z_offset, heading + record.heading
        yield Solid(record.id, record.name, *pose, abs(shape.length), abs(shape.width), abs(shape.height))


def _wall(record: ObjectRecord, start: complex, end: complex, z: float, shape: Shape) -> Solid:
    centre = (start + end) / 2
    length, heading = cmath.polar(end - start)
    pose = centre.real, centre.imag, z, heading
    return Solid(record.id, record.name, *pose, length, abs(shape.width), abs(shape.height))
