"""OpenDRIVE's curves: the reference line, and the cubics that give heights, offsets and widths along it.

A point in the plane is a complex number. Each record is chosen by one array of `s` and evaluated at another, so that
the end of a lane section never takes a record that starts there.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.polynomial.polynomial import polyder, polyval
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.road.build.elements import number, word

Floats = NDArray[np.float64]
Points = NDArray[np.complex128]
Cubic = tuple[float, float, float, float, float]  # the s at which it starts, and a, b, c and d

CURVES = ("arc", "line", "paramPoly3", "poly3", "spiral")
CHORD = 0.05  # m, of those that measure a cubic curve's length
MOST_CHORDS = 200_000
_NODES, _WEIGHTS = leggauss(4)


class Geometry(NamedTuple):
    s: float
    length: float
    origin: complex
    heading: float
    curvatures: tuple[float, float] = (0.0, 0.0)  # 1/m at its start and its end: a line, an arc or a spiral
    polynomial: tuple[complex, ...] = ()  # or else u + iv as a cubic in p
    p_end: float | None = None  # None for a poly3, which goes on until it is long enough


def read_cubics(records: Iterable[Element], start: str = "s", origin: float = 0.0) -> list[Cubic]:
    cubics = []
    for record in records:
        a, b, c, d = (number(record, name, 0.0) for name in "abcd")
        cubics.append((origin + number(record, start, 0.0), a, b, c, d))
    return sorted(cubics, key=lambda cubic: cubic[0])


def evaluate_cubics(cubics: Sequence[Cubic], s: Floats, chosen_by: Floats) -> tuple[Floats, Floats]:
    """The values and the slopes. Before the first record its starting value holds, and with no record they are 0."""
    if not cubics:
        return np.zeros(len(s)), np.zeros(len(s))
    table = np.array([(cubics[0][0], cubics[0][1], 0, 0, 0), *cubics])
    start, a, b, c, d = table[np.searchsorted(table[1:, 0], chosen_by, side="right")].T
    run = s - start
    return a + run * (b + run * (c + run * d)), b + run * (2 * c + 3 * run * d)


def read_geometry(element: Element) -> Geometry:
    curve = next((child for child in element if child.tag in CURVES), None)
    if curve is None:
        raise InputError(f"it has a geometry that is none of {', '.join(CURVES)}")
    origin = complex(number(element, "x"), number(element, "y"))
    line = Geometry(number(element, "s"), number(element, "length"), origin, number(element, "hdg"))
    match curve.tag:
        case "arc":
            return line._replace(curvatures=(number(curve, "curvature"), number(curve, "curvature")))
        case "spiral":
            return line._replace(curvatures=(number(curve, "curvStart"), number(curve, "curvEnd")))
        case "poly3":
            a, b, c, d = (1j * number(curve, name, 0.0) for name in "abcd")
            return line._replace(polynomial=(a, 1 + b, c, d))
        case "paramPoly3":
            terms = tuple(complex(number(curve, f"{name}U", 0.0), number(curve, f"{name}V", 0.0)) for name in "abcd")
            return line._replace(polynomial=terms, p_end=_parameter_end(curve, terms, line.length))
    return line


def _parameter_end(curve: Element, polynomial: tuple[complex, ...], length: float) -> float:
    """A file that does not give `pRange` may mean either. Only one of them makes the curve as long as it says."""
    stated = {"arclength": length, "normalized": 1.0}.get(word(curve, "pRange"))
    if stated is not None:
        return stated
    return min(1.0, length, key=lambda end: abs(_measure(polynomial, end, length)[1][-1] - length))


def reference_line(geometries: Sequence[Geometry], s: Floats, chosen_by: Floats) -> tuple[Points, Floats]:
    """The positions and the headings."""
    starts = [geometry.s for geometry in geometries]
    chosen = np.maximum(np.searchsorted(starts, chosen_by, side="right") - 1, 0)
    positions = np.empty(len(s), complex)
    headings = np.empty(len(s))
    for index in np.unique(chosen):
        geometry = geometries[index]
        here = chosen == index
        local_curve = _cubic_curve if geometry.polynomial else _clothoid
        local, turn = local_curve(geometry, s[here] - geometry.s)
        positions[here] = geometry.origin + local * np.exp(1j * geometry.heading)
        headings[here] = geometry.heading + turn
    return positions, np.unwrap(headings)


def _clothoid(geometry: Geometry, run: Floats) -> tuple[Points, Floats]:
    """A line, an arc or a spiral, from the origin along +x. Nothing is divided by a curvature, so any may be zero."""
    start, end = geometry.curvatures
    rate = (end - start) / geometry.length
    turn = run * (start + rate * run / 2)
    if start == end:
        return run * np.sinc(turn / math.tau) * np.exp(0.5j * turn), turn
    knots = np.union1d(run, np.arange(0, max(run.max(), 0.5), 1.0))
    half_steps = np.diff(knots) / 2
    nodes = knots[:-1, None] + half_steps[:, None] * (1 + _NODES)
    steps = half_steps * (np.exp(1j * nodes * (start + rate * nodes / 2)) @ _WEIGHTS)
    positions = np.concatenate([[0], np.cumsum(steps)])
    return positions[np.searchsorted(knots, run)] - positions[np.searchsorted(knots, 0)], turn


def _cubic_curve(geometry: Geometry, run: Floats) -> tuple[Points, Floats]:
    """`run` is a distance along the curve, to which its parameter need not be proportional."""
    p_end = geometry.p_end or geometry.length
    parameters, lengths = _measure(geometry.polynomial, p_end, geometry.length)
    if geometry.p_end is not None:
        run = run * lengths[-1] / geometry.length  # It ends where the next begins, even if its stated length is off.
    p = np.interp(run, lengths, parameters)
    inside = np.clip(p, 1e-6 * p_end, (1 - 1e-6) * p_end)  # The tangent may vanish at an end.
    tangents = polyval(inside, polyder(geometry.polynomial))
    return np.asarray(polyval(p, geometry.polynomial), complex), np.asarray(np.angle(tangents))


def _measure(polynomial: tuple[complex, ...], p_end: float, length: float) -> tuple[Floats, Floats]:
    """Values of the parameter, and the curve's length up to each."""
    parameters = np.linspace(0, p_end, min(math.ceil(abs(length) / CHORD) + 20, MOST_CHORDS))
    chords = abs(np.diff(polyval(parameters, polynomial)))
    return parameters, np.concatenate([[0], np.cumsum(chords)])
