"""The geometry of a trajectory: lines of close points, split where it has a corner or a gap."""

import bisect
import cmath
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.scenario.driving.routes import Points, line_points
from carla_ssm.scenario.openscenario.state import Place

SPACING = 0.25  # m between points
CORNER = 0.4  # rad. No vehicle can steer round a sharper one, so it is turned on the spot
SAME_PLACE = 1e-3  # m
JITTER = 0.3  # m. A shorter step of a polyline that does not go on in its direction is a recording's noise
SIDEWAYS_JITTER = 1.0  # m, likewise for one across the heading that its vertex states
CREEP = 0.1  # m/s, below which an entity stands
SAME_HEADING = 0.02  # rad
MAX_LENGTH = 100_000.0  # m


class Leg(NamedTuple):
    points: Points  # Their distances count from the trajectory's start.
    faces_back: bool = False  # The file's headings point against it.

    @property
    def start(self) -> float:
        return float(self.points["along"][0])

    @property
    def end(self) -> float:
        return float(self.points["along"][-1])


@dataclass(frozen=True)
class TrajectoryShape:
    legs: Sequence[Leg]
    times: NDArray[np.float64]  # s, as the file gives them; nan where it does not
    distances: NDArray[np.float64]  # m, at those times
    is_closed: bool = False
    headings: NDArray[np.float64] | None = None  # rad, unwrapped, at those times, if the file states them
    crabs: bool = False  # Somewhere it runs across those headings.
    heights: NDArray[np.float64] | None = None  # m, at those times, if they differ

    @property
    def length(self) -> float:
        return float(self.distances[-1])

    def leg_at(self, distance: float) -> Leg:
        return self.legs[max(bisect.bisect_right(self.legs, distance, key=lambda leg: leg.start) - 1, 0)]

    def for_entity(self, heading: float) -> "TrajectoryShape":
        """One that leads nowhere and states no headings leaves an entity facing as it does."""
        if self.length > 0 or self.headings is not None:
            return self
        return replace(self, legs=[_standing(self.place_at(0.0)._replace(heading=heading))])

    def standing_heading(self, times: NDArray[np.float64], time: float) -> float | None:
        """The stated heading, if by this schedule it stands at that time and does not face along the line."""
        if self.headings is None:
            return None
        after = int(times.searchsorted(time, "right"))
        edge = slice(max(after - 1, 0), after + 1)
        if after < len(times) and np.ptp(self.distances[edge]) > CREEP * np.ptp(times[edge]):
            return None
        if after == len(times) and np.ptp(self.distances[-2:]) > CREEP * np.ptp(times[-2:]):
            return None
        heading = float(np.interp(time, times, self.headings))
        distance = float(np.interp(time, times, self.distances))
        along = self.place_at(distance).heading + math.pi * self.leg_at(distance).faces_back
        return heading if abs(math.remainder(heading - along, math.tau)) > SAME_HEADING else None

    def place_at(self, distance: float) -> Place:
        """Beyond its ends it goes straight on."""
        points = self.leg_at(distance).points
        index = min(max(int(points["along"].searchsorted(distance)), 1), len(points) - 1)
        pair = points[index - 1 : index + 1]
        x, y, z, heading, inside = (
            float(np.interp(distance, pair["along"], pair[name])) for name in ("x", "y", "z", "heading", "along")
        )
        return Place(complex(x, y) + cmath.rect(distance - inside, heading), z, heading)


class Clothoid(NamedTuple):
    start: Place | None  # None: where the one before ends
    turn: float  # rad, at its start
    length: float
    curvatures: tuple[float, float]  # at its start and its end


def polyline(
    vertices: Sequence[Place], times: Sequence[float], is_closed: bool = False, has_headings: bool = False
) -> TrajectoryShape:
    """`has_headings` says that those of the vertices are the file's own, rather than defaults."""
    corners = np.array([vertex.position for vertex in vertices])
    kept = _without_jitter(vertices, has_headings)
    distances = _distances(corners, kept)
    _check_length(float(distances[-1]))
    headings = np.unwrap([vertex.heading for vertex in vertices]) if has_headings else None
    heights = np.array([vertex.z for vertex in vertices])
    varying = heights if np.ptp(heights) > 0 else None
    if len(kept) < 2:
        return TrajectoryShape([_standing(vertices[0])], np.array(times), distances, headings=headings, heights=varying)
    edges = np.diff(corners[kept])
    sharp = np.flatnonzero(np.abs(np.angle(edges[1:] / edges[:-1])) > CORNER) + 1
    legs = []
    for first, last in itertools.pairwise([0, *sharp.tolist(), len(kept) - 1]):
        part = kept[first : last + 1]
        faces_back = all(math.cos(vertices[each].heading - cmath.phase(edges[first])) < -0.7 for each in part[:2])
        legs.append(Leg(_resampled(corners[part], heights[part], distances[part]), has_headings and faces_back))
    ends = zip(itertools.pairwise(kept), edges, strict=True)
    crabs = has_headings and any(all(_is_across(vertices[each], edge) for each in pair) for pair, edge in ends)
    return TrajectoryShape(legs, np.array(times), distances, is_closed, headings, crabs, varying)


def _is_across(vertex: Place, step: complex) -> bool:
    return abs(math.sin(cmath.phase(step) - vertex.heading)) > math.sin(CORNER)


def _without_jitter(vertices: Sequence[Place], has_headings: bool) -> NDArray[np.int64]:
    """The vertices that the line goes through. A recorded entity that stands wanders round the last of them."""
    kept = [0]
    anchor = vertices[0].position  # at least `JITTER` back, to tell the direction from
    direction = 0j
    for index, vertex in enumerate(vertices):
        step = vertex.position - vertices[kept[-1]].position
        least = SIDEWAYS_JITTER if has_headings and _is_across(vertex, step) else JITTER
        goes_on = abs(step) > SAME_PLACE and direction != 0 and abs(cmath.phase(step / direction)) < CORNER / 2
        if abs(step) >= least or goes_on:
            kept.append(index)
            if abs(vertex.position - anchor) >= JITTER:
                direction = step if abs(step) >= JITTER else vertex.position - anchor
                anchor = vertex.position
    return np.array(kept)


def _distances(corners: NDArray[np.complex128], kept: NDArray[np.int64]) -> NDArray[np.float64]:
    """Along the line through those that are kept. Each of the others is as far on as it has got along its edge."""
    edges = np.append(np.diff(corners[kept]), 0j)
    lengths = np.abs(edges)
    edge = kept.searchsorted(np.arange(len(corners)), "right") - 1
    beyond = ((corners - corners[kept][edge]) * edges[edge].conjugate()).real / np.maximum(lengths[edge], SAME_PLACE)
    return np.maximum.accumulate((np.cumsum(lengths) - lengths)[edge] + np.clip(beyond, 0.0, lengths[edge]))


def clothoids(
    first: Place, parts: Sequence[Clothoid], times: Sequence[float], is_closed: bool = False
) -> TrajectoryShape:
    """`times` has one for the start of each part, and one for the end."""
    distances = np.cumsum([0.0, *(part.length for part in parts)])
    _check_length(float(distances[-1]))
    lines: list[Points] = []
    end = first
    for part, distance in zip(parts, distances.tolist(), strict=False):
        start = part.start or end
        points = _clothoid_points(start._replace(heading=start.heading + part.turn), part, distance)
        turn = math.remainder(points["heading"][0] - end.heading, math.tau)
        if lines and abs(start.position - end.position) < SAME_PLACE and abs(turn) < 1e-3:
            points["heading"] += end.heading + turn - points["heading"][0]
            lines[-1] = np.concatenate([lines[-1], points[1:]])
        else:
            lines.append(points)
        last = points[-1]
        end = Place(complex(last["x"], last["y"]), float(last["z"]), float(last["heading"]))
    return TrajectoryShape([Leg(line) for line in lines], np.array(times), distances, is_closed)


def nurbs(
    places: Sequence[Place], weights: Sequence[float], times: Sequence[float], knots: Sequence[float], order: int
) -> TrajectoryShape:
    """Times are blended as the coordinates are."""
    from scipy.interpolate import BSpline  # Slow to import.

    positions = np.array([place.position for place in places])
    hull = float(np.abs(np.diff(positions)).sum())
    _check_length(hull)
    values = np.column_stack([positions.real, positions.imag, np.nan_to_num(times), np.ones(len(places))])
    try:
        spline = BSpline(knots, values * np.array(weights)[:, None], order - 1)
    except ValueError as error:
        raise InputError(f"its knots do not make a curve: {error}") from None
    blended = spline(np.linspace(knots[order - 1], knots[-order], math.ceil(2 * hull / SPACING) + 2))
    if not np.all(blended[:, 3] > 0):
        raise InputError("its knots do not make a curve")
    x, y, blended_times = (blended[:, :3] / blended[:, 3:]).T
    if np.isnan(times).any():
        blended_times[:] = math.nan
    vertices = [Place(position, places[0].z, places[0].heading) for position in (x + 1j * y).tolist()]
    return polyline(vertices, blended_times.tolist())


def _check_length(length: float) -> None:
    if length > MAX_LENGTH:
        raise InputError(f"it is longer than {MAX_LENGTH / 1000:g} km, which is the limit")


def _standing(place: Place) -> Leg:
    run = np.array([0.0, SPACING])
    return Leg(line_points(place.position + run * cmath.rect(1, place.heading), place.z, place.heading, run))


def _resampled(corners: NDArray[np.complex128], heights: NDArray[np.float64], distances: NDArray[np.float64]) -> Points:
    along = np.linspace(distances[0], distances[-1], math.ceil((distances[-1] - distances[0]) / SPACING) + 1)
    line = np.interp(along, distances, corners)
    return line_points(line, np.interp(along, distances, heights), np.unwrap(np.angle(np.gradient(line))), along)


def _clothoid_points(start: Place, part: Clothoid, distance: float) -> Points:
    """Each step goes along the heading at its middle."""
    steps = math.ceil(part.length / SPACING)
    run = np.linspace(0.0, part.length, 2 * steps + 1)
    first, last = part.curvatures
    headings = start.heading + first * run + (last - first) * run**2 / (2 * part.length)
    line = start.position + np.cumsum([0j, *np.exp(1j * headings[1::2]) * part.length / steps])
    return line_points(line, start.z, headings[::2], distance + run[::2])
