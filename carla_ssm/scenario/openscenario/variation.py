"""The cases of a parameter distribution. They are worked out only when asked for, and narrowed before that."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from carla_ssm.scenario.format.catalogue import is_file
from carla_ssm.scenario.openscenario.definition import beside, check_version, declarations_of
from carla_ssm.scenario.openscenario.xml.catalogs import Catalogs
from carla_ssm.scenario.openscenario.xml.distributions import MAX_CASES, Axis, Point, read_axes
from carla_ssm.scenario.openscenario.xml.element import ConstraintError, ReadPass
from carla_ssm.scenario.openscenario.xml.parameters import WHOLE_TYPES
from carla_ssm.scenario.openscenario.xml.tree import XmlFile, XmlNode, parse, read_file


@dataclass(frozen=True)
class Variation:
    file: XmlFile  # the scenario
    node: XmlNode  # the <ParameterValueDistribution>, for messages
    axes: Sequence[Axis]
    notes: tuple[str, ...] = ()

    @property
    def constants(self) -> Point:
        """The values that every case has."""
        first = {name: value for axis in self.axes for name, value in axis[0].items()}
        return {name: value for name, value in first.items() if name not in self.varied}

    @cached_property
    def varied(self) -> set[str]:
        pairs = ((name, axis) for axis in self.axes for name in {name for point in axis for name in point})
        return {name for name, axis in pairs if len({point.get(name) for point in axis}) > 1}

    @cached_property
    def first_case(self) -> Point:
        refusals: list[ConstraintError] = []
        for point in itertools.islice(self._points(), MAX_CASES):
            if (refusal := self._refusal(point)) is None:
                return point
            refusals = refusals or [refusal]
        raise refusals[0]

    def narrowed(self, values: Mapping[str, Sequence[str]]) -> "Variation":
        """These parameters take these values in place of their own."""
        axes = []
        for axis in self.axes:
            rest = ({name: value for name, value in point.items() if name not in values} for point in axis)
            kept = list({frozenset(point.items()): point for point in rest}.values())
            own = [name for name in dict.fromkeys(name for point in axis for name in point) if name in values]
            axes += [kept, *([{name: value} for value in values[name]] for name in own)]
        added = [name for name in values if not any(name in point for axis in self.axes for point in axis)]
        return replace(self, axes=[*axes, *([{name: value} for value in values[name]] for name in added)])

    def cases(self) -> tuple[list[Point], tuple[str, ...]]:
        """Those that the scenario's constraints allow, and a note on the others."""
        count = math.prod(map(len, self.axes))
        if count > MAX_CASES:
            raise self.node.error(f"this makes {count:,} cases, and the limit is {MAX_CASES:,}: narrow it with --set")
        allowed = []
        first_refusal = None
        for point in self._points():
            if refusal := self._refusal(point):
                first_refusal = first_refusal or refusal
            else:
                allowed.append(point)
        if first_refusal is None:
            return allowed, ()
        if not allowed:
            raise first_refusal
        left_out = f"{count - len(allowed):,} of its {count:,} cases break the scenario's constraints and are left out"
        return allowed, (str(self.node.error(f"{left_out}. The first: {first_refusal}")),)

    def _points(self) -> Iterator[Point]:
        for parts in itertools.product(*self.axes):
            yield {name: value for part in parts for name, value in part.items()}

    def _refusal(self, point: Point) -> ConstraintError | None:
        try:
            ReadPass(Catalogs()).open(parse(self.file), point)
        except ConstraintError as refusal:
            return refusal
        return None


def read_variation(own: XmlFile) -> Variation:
    reading = ReadPass(Catalogs())
    root = reading.open(parse(own), {})
    root.ignore("FileHeader")
    distribution = root.child("ParameterValueDistribution")
    pointer = distribution.child("ScenarioFile")
    path = Path(os.path.normpath(beside(own, pointer.text("filepath"))))
    if not is_file(path):
        raise pointer.error(f"there is no file {path}")
    file = read_file(path)
    check_version(parse(file))
    declared = declarations_of(parse(file))
    whole = {name for name, node in declared.items() if node.attributes.get("parameterType") in WHOLE_TYPES}
    axes = read_axes(distribution, whole.__contains__)
    if unknown := sorted({name for axis in axes for point in axis for name in point} - set(declared)):
        raise distribution.error(f"{path.name} declares no parameter {unknown[0]}")
    reading.finish()
    return Variation(file, distribution.node, axes, tuple(reading.notes))
