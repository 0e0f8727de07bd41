"""Reading a <Trajectory>."""

import math
from collections.abc import Callable

from carla_ssm.scenario.openscenario import shapes
from carla_ssm.scenario.openscenario.context import Context, OnMap
from carla_ssm.scenario.openscenario.shapes import Clothoid, TrajectoryShape
from carla_ssm.scenario.openscenario.state import Place
from carla_ssm.scenario.openscenario.xml.element import REQUIRED, Element

PositionReader = Callable[[Element, Context], Callable[[], Place]]  # Positions and trajectories hold each other.
Shape = Callable[[Place | None], TrajectoryShape]  # given the place of the entity that is to follow it


def read_trajectory(
    element: Element, context: Context, read_position: PositionReader, *, timed: bool = False
) -> tuple[Shape, bool]:
    """And whether it has times. They are read if it is to be `timed`, and then each point needs one, or none has."""
    trajectory = element.resolved("Trajectory")
    reader = _ShapeReader(context, read_position, trajectory.flag("closed", False), timed)
    shape = trajectory.child("Shape").only()
    readers = {"Polyline": reader.polyline, "Clothoid": reader.clothoid, "ClothoidSpline": reader.spline}
    return shape.pick({**readers, "Nurbs": reader.nurbs})(shape), reader.timed


class _ShapeReader:
    def __init__(self, context: Context, read_position: PositionReader, is_closed: bool, timed: bool) -> None:
        self._context = context
        self._read_position = read_position
        self._is_closed = is_closed
        self.timed = timed

    def polyline(self, element: Element) -> Shape:
        vertices = element.children("Vertex")
        if not vertices:
            raise element.error("it needs a <Vertex>")
        times = self._times([(vertex, "time") for vertex in vertices])
        places = [self._position(vertex) for vertex in vertices]
        has_headings = all(map(_has_heading, vertices))
        is_closed = self._is_closed and not self.timed
        if is_closed:
            places.append(places[0])
            times.append(math.nan)

        def make() -> TrajectoryShape:
            return shapes.polyline([place() for place in places], times, is_closed, has_headings)

        return self._on_map(element, make)

    def clothoid(self, element: Element) -> Shape:
        length = _length(element)
        curvature = _curvature(element, "curvature")
        rate = element.number("curvaturePrime" if element.has("curvaturePrime") else "curvatureDot", 0.0)
        part = Clothoid(None, 0.0, length, (curvature, curvature + rate * length))
        times = self._times([(element, "startTime"), (element, "stopTime")])
        start = self._position(element)
        return self._on_map(element, lambda: shapes.clothoids(start(), [part], times, self._is_closed))

    def spline(self, element: Element) -> Shape:
        segments = element.children("ClothoidSplineSegment")
        if not segments:
            raise element.error("it needs a <ClothoidSplineSegment>")
        times = self._times([*((segment, "timeStart") for segment in segments), (element, "timeEnd")])
        starts = [segment.find("PositionStart") for segment in segments]
        places = [self._read_position(start, self._context) if start else None for start in starts]
        parts = _spline_parts(segments)
        node = element.node

        def make(own: Place | None) -> TrajectoryShape:
            placed = [
                part._replace(start=place() if place else None) for part, place in zip(parts, places, strict=True)
            ]
            first = placed[0].start or own
            if first is None:
                raise node.error("here its first segment needs a <PositionStart>")
            return shapes.clothoids(first, placed, times, self._is_closed)

        return self._on_map(element, lambda: make(None)) if places[0] else make

    def nurbs(self, element: Element) -> Shape:
        points = element.children("ControlPoint")
        order = int(element.number("order", least=2, most=min(len(points), 20)))
        knots = [knot.number("value") for knot in element.children("Knot")]
        if len(knots) != len(points) + order:
            raise element.error(f"it needs {len(points) + order} knots, as many as its control points and its order")
        weights = [point.number("weight", 1.0, least=1e-9) for point in points]
        times = self._times([(point, "time") for point in points])
        places = [self._position(point) for point in points]
        return self._on_map(element, lambda: shapes.nurbs([place() for place in places], weights, times, knots, order))

    def _position(self, element: Element) -> Callable[[], Place]:
        return self._read_position(element.child("Position"), self._context)

    def _times(self, attributes: list[tuple[Element, str]]) -> list[float]:
        written = {element.number(name, math.inf) for element, name in attributes} if self.timed else {math.inf}
        if written == {math.inf} or (written == {0} and len(attributes) > 1):  # Some editors write 0 for none.
            self.timed = False
            for element, name in attributes:
                element.ignore(name)
            return [math.nan] * len(attributes)
        times = [-math.inf]
        for element, name in attributes:
            times.append(element.number(name))
            if times[-1] < times[-2]:
                raise element.error(f"its {name} is before that of the point before it")
        return times[1:]

    def _on_map(self, element: Element, make: Callable[[], TrajectoryShape]) -> Shape:
        trajectory = OnMap(self._context, element, make)
        return lambda _own: trajectory()


def _spline_parts(segments: list[Element]) -> list[Clothoid]:
    """A curvature that is left out is the one before it."""
    parts = []
    last = 0.0
    for segment in segments:
        first = _curvature(segment, "curvatureStart", last)
        last = _curvature(segment, "curvatureEnd", first)
        parts.append(Clothoid(None, segment.number("hOffset", 0.0), _length(segment), (first, last)))
    return parts


def _has_heading(vertex: Element) -> bool:
    position = vertex.child("Position").node.children[0]
    return "h" in (position.find("Orientation") or position).attributes


def _length(element: Element) -> float:
    return element.number("length", least=shapes.SAME_PLACE, most=shapes.MAX_LENGTH)


def _curvature(element: Element, name: str, default: float = REQUIRED) -> float:
    return element.number(name, default, least=-10, most=10)
