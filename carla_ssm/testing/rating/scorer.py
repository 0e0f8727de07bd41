"""Finding the protocols that a suite's files belong to, and applying them to its result."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from carla_ssm.errors import InputError
from carla_ssm.scenario.format.catalogue import files_in, is_file
from carla_ssm.scenario.format.section import suggestion
from carla_ssm.scenario.format.template import Overrides, Template
from carla_ssm.scenario.loading import load_template
from carla_ssm.testing.rating.grids import ProtocolFile, rate
from carla_ssm.testing.rating.protocol import PROTOCOL, Protocol, read_protocol
from carla_ssm.testing.rating.results import Sheet
from carla_ssm.testing.rating.scoring import check_conditions, judge_clause
from carla_ssm.testing.suite.cases import axis_name, grid_points, grids_of
from carla_ssm.testing.suite.results import SuiteResult


class ProtocolFolder:
    """A protocol, with the grids of all its files, whether or not they are run."""

    def __init__(self, folder: Path) -> None:
        self.protocol: Protocol = read_protocol(folder)
        known = files_in(folder)
        for name in self.protocol.files:
            if name not in known:
                raise InputError(f"{folder / PROTOCOL}: there is no scenario {name}; {suggestion(name, known)}")
        self._templates = {name: load_template(known[name]) for name in self.protocol.files}
        if rules := self.protocol.rating:
            for scenario in rules.scenarios.values():
                check_conditions(rules, scenario, grid_points(grids_of(self._templates[scenario.file])))

    def files(self, result: SuiteResult, paths: Mapping[str, Path]) -> dict[str, ProtocolFile]:
        """`paths` has the file of each scenario that was run."""
        files = {}
        for name, template in self._templates.items():
            points = grid_points(grids_of(template))
            units = {key: template.unit(key) for point in points for key in point}
            path = template.path and template.path.resolve()
            cases = {index: case for index, case in enumerate(result.cases) if paths.get(case.scenario) == path}
            files[name] = ProtocolFile(list(points), units, cases)
        return files

    def notes(self, overrides: Overrides, files: Mapping[str, ProtocolFile]) -> list[str]:
        run = [self._templates[name] for name, file in files.items() if file.cases]
        changes = [f"{key}={value}" for key, value in overrides.items() if any(_is_changed(each, key) for each in run)]
        changed = f"The scenarios were run with {', '.join(changes)}." if changes else ""
        return list(filter(None, (changed, self.protocol.caveat, self.protocol.source)))


def _is_changed(template: Template, key: str) -> bool:
    """By an override. To pick among its cells changes nothing."""
    return template.accepts(key) and not any(axis_name(template, key) in grid for grid in grids_of(template))


class Scorer:
    """The protocols of a suite's files. With `min_points`, the points decide whether the suite passes."""

    def __init__(self, templates: Sequence[Template], overrides: Overrides, min_points: float | None) -> None:
        paths = dict.fromkeys(template.path for template in templates)
        folders = dict.fromkeys(path.resolve().parent for path in paths if path)
        self._folders = [ProtocolFolder(folder) for folder in folders if is_file(folder / PROTOCOL)]
        self._overrides = overrides
        self._min_points = min_points
        rated = [folder.protocol.title for folder in self._folders if folder.protocol.rating]
        if len(rated) > 1:
            raise InputError(f"{' and '.join(rated)} each give points: test them one at a time")
        if min_points is not None and not rated:
            raise InputError("--min-points needs a suite that gives points, such as ncap-2026")
        if min_points is not None and not 0 <= min_points < math.inf:
            raise InputError(f"--min-points must be a number from 0 up, not {min_points}")

    def apply(self, result: SuiteResult, templates: Mapping[str, Template]) -> None:
        """Add the rating and the sheets. `templates` are by the names that the cases have."""
        paths = {name: template.path.resolve() for name, template in templates.items() if template.path}
        for folder in self._folders:
            protocol = folder.protocol
            files = folder.files(result, paths)
            notes = folder.notes(self._overrides, files)
            if protocol.clauses:
                result.sheets.append(_sheet(protocol, files, notes))
            if protocol.rating and not result.sampled:
                result.rating = rate(protocol, protocol.rating, files)
                result.rating.notes += notes
                result.rating.min_points = self._min_points
        if result.rating and self._min_points is not None:
            unrated_pass = all(case.passed for case in result.cases if case.colour is None)
            others_pass = unrated_pass if result.regressions is None else not result.regressions
            result.passed = result.rating.is_enough and others_pass


def _sheet(protocol: Protocol, files: Mapping[str, ProtocolFile], notes: list[str]) -> Sheet:
    clauses = []
    for clause in protocol.clauses:
        own = [files[name] for name in clause.files]
        is_whole = all(file.cases_at(point) for file in own for point in file.points)
        clauses.append(judge_clause(clause, [case for file in own for case in file.cases.values()], is_whole))
    return Sheet(protocol=protocol.title, notes=notes, clauses=clauses)
