"""A suite's files, spread over their parameter grids."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from carla_ssm.documents import Key, plain_key
from carla_ssm.errors import InputError
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.format.section import suggestion
from carla_ssm.scenario.format.template import Overrides, Reference, Template, in_unit, without_numpy
from carla_ssm.scenario.loading import find_playable, load_templates, only_catalogs, template_of
from carla_ssm.scenario.recorded.template import RecordedTemplate
from carla_ssm.testing.setup import Setup
from carla_ssm.testing.suite.refusals import Refusals

MAX_CASES = 100_000  # in one suite
MAX_SIZE = 10_000_000  # values in one file, times its cases
OF_CONTROLLER = "param."  # begins a key that names a parameter of the controller
Grid = dict[str, Sequence[Any]]


@dataclass(frozen=True)
class Case:
    template: Template
    point: Mapping[str, Any]  # on the grid
    overrides: Overrides  # the point, and what was set for the whole suite
    scenario: Scenario

    def setup(self, of_suite: Setup) -> Setup:
        """With the controller's parameters that the point sets."""
        own = {key.removeprefix(OF_CONTROLLER): self.point[key] for key in self.point if key.startswith(OF_CONTROLLER)}
        return replace(of_suite, parameters={**of_suite.parameters, **own})


def references(suite: Reference | Sequence[Reference]) -> Sequence[Reference]:
    return [suite] if isinstance(suite, str | Path | Mapping) else suite


def templates_of(suite: Reference | Sequence[Reference], refusals: Refusals | None = None) -> list[Template]:
    """With `refusals`, a file that cannot be read is kept there."""
    if not references(suite):
        raise InputError("name at least one scenario or suite")
    if refusals is None:
        return [template for reference in references(suite) for template in load_templates(reference)]
    templates = []
    for reference in references(suite):
        if isinstance(reference, Mapping):
            templates += load_templates(reference)
            continue
        files = find_playable(reference)
        refusals.has_several_files |= len(files) > 1 or len(references(suite)) > 1
        catalogs = 0
        for name, path in files.items():
            with refusals.of(name, path):
                template = template_of(name, path)
                templates += [template] if template else []
                catalogs += template is None
        if catalogs == len(files):
            raise only_catalogs(reference)
    return templates


def load_suite(
    suite: Reference | Sequence[Reference], overrides: Overrides, refusals: Refusals | None = None
) -> list[tuple[Template, Overrides]]:
    """Each file, with the overrides that mean something to it."""
    templates = templates_of(suite, refusals)
    for key in overrides if templates else ():
        if not any(template.accepts(key) for template in templates):
            known = {name: None for template in templates for name in template.section("parameters")}
            raise InputError(
                f"no scenario here has a parameter or key {key}; {suggestion(key, [*known, *Scenario.model_fields])}"
            )
    overrides = without_numpy(overrides)
    templates = _by_conflict(templates, overrides, refusals or Refusals())
    return [(each, {key: value for key, value in overrides.items() if each.accepts(key)}) for each in templates]


def _by_conflict(templates: list[Template], overrides: Overrides, refusals: Refusals) -> list[Template]:
    """Each recorded run gives way to its conflicts."""
    spread: list[Template] = []
    for template in templates:
        with refusals.of(template.name, template.path):
            spread += template.conflicts(overrides) if isinstance(template, RecordedTemplate) else [template]
    if templates and not spread and not refusals.errors:
        advice = "`carla-ssm run` plays a recording that has none"
        if overrides.get("ego") != "all":
            advice = f"--ego all looks at every vehicle's, and {advice}"
        raise InputError(f"there is no conflict to make a case of: {advice}")
    return spread


def make_cases(
    suite: Reference | Sequence[Reference], overrides: Overrides, refusals: Refusals | None = None
) -> list[Case]:
    """Every case is checked before any is run."""
    loaded = load_suite(suite, overrides, refusals)
    refusals = refusals or Refusals()
    files = []
    for template, own in loaded:
        with refusals.of(template.name, template.path):
            files.append((*spread(template, own), own))
    total = 0
    for template, grids, _ in files:
        if (total := total + count_cases(grids)) > MAX_CASES:
            raise template.document.error(("grid",), f"this makes {total:,} cases, and the limit is {MAX_CASES:,}")
    cases = []
    for template, grids, own in files:
        with refusals.of(template.name, template.path):
            cases += [make_case(template, own, point) for point in grid_points(grids)]
    return cases


def spread(template: Template, overrides: Overrides) -> tuple[Template, list[Grid]]:
    """A file's grids. A distribution is narrowed by the overrides first, and the template then lists what is left."""
    if template.has_distribution:
        own = {key: value for key, value in overrides.items() if template.parameter(key)}
        values = _grid(template, own, {}, ("parameters",))
        template = template.spread(values)
        several = {name for name in values if len(values[name]) > 1}
        overrides = {key: value for key, value in overrides.items() if axis_name(template, key) not in several}
    grids = grids_of(template, overrides)
    own_size = template.document.size - sum(1 + 2 * len(grid) for grid in grids[1:])  # A list's other entries.
    if count_cases(grids) <= MAX_CASES and (size := count_cases(grids) * own_size) > MAX_SIZE:
        raise template.document.error(("grid",), f"its cases hold {size:,} values, and the limit is {MAX_SIZE:,}")
    return template, grids


def make_case(template: Template, overrides: Overrides, point: Mapping[str, Any]) -> Case:
    fixed = {key: value for key, value in overrides.items() if axis_name(template, key) not in point}
    own = fixed | {key: value for key, value in point.items() if not key.startswith(OF_CONTROLLER)}
    return Case(template, point, own, template.scenario(own))


def count_cases(grids: Sequence[Grid]) -> int:
    return sum(math.prod(map(len, grid.values())) for grid in grids)


def grid_points(grids: Sequence[Grid]) -> list[dict[str, Any]]:
    """Each once: pinning an axis can make two entries of a list the same."""
    points = (dict(zip(grid, values, strict=True)) for grid in grids for values in itertools.product(*grid.values()))
    return list({frozenset(point.items()): point for point in points}.values())


def grids_of(template: Template, overrides: Overrides | None = None) -> list[Grid]:
    """A file's `grid` is one mapping of axes, or a list of them. An entry with single values is one case."""
    written = next((value for key, value in template.document.data.items() if plain_key(key) == "grid"), None)
    if not isinstance(written, list | tuple):
        return [_grid(template, template.section("grid"), overrides or {}, ("grid",))]
    if not written or not all(isinstance(entry, Mapping) for entry in written):
        raise template.document.error(("grid",), "a list of cases has names with values in each entry")
    return [_grid(template, entry, overrides or {}, ("grid", index)) for index, entry in enumerate(written)]


def _grid(template: Template, written: Mapping[str, Any], overrides: Overrides, where: Key) -> Grid:
    """An override pins an axis to one value. With a list, it replaces the axis or adds one."""
    axes = {axis_name(template, str(key)): values for key, values in written.items()}
    for key, value in overrides.items():
        name = axis_name(template, key)
        if name in axes or _is_axis(name, value):
            axes[name] = value
    grid: Grid = {}
    for name, values in axes.items():
        try:
            if not template.accepts(name):
                raise ValueError(
                    f"there is no such parameter; {suggestion(name, [*template.section('parameters'), 'seed'])}"
                )
            grid[name] = _axis(template, name, values)
        except (ValueError, OverflowError) as error:
            raise template.document.error((*where, name), str(error)) from None
        if count_cases([grid]) > MAX_CASES:
            raise template.document.error(where, f"this makes more than {MAX_CASES:,} cases, which is the limit")
    return grid


def _is_axis(name: str, value: Any) -> bool:
    """Whether an override gives several values to try, and not one value that happens to be a list."""
    if isinstance(value, Mapping):
        return "step" in value and "to" in value
    return isinstance(value, list | tuple | range) and not name.endswith(("route", "path", "schedule", "triggers"))


def axis_name(template: Template, key: str) -> str:
    return template.parameter(key) or key


def _axis(template: Template, name: str, values: Any) -> list[Any]:
    if isinstance(values, Mapping):
        values = _range({plain_key(key): in_unit(value, template.unit(name)) for key, value in values.items()})
    listed = values if isinstance(values, list | tuple | range) else [values]
    if len(listed) > MAX_CASES:
        raise ValueError(f"more than {MAX_CASES:,} values, which is the limit")
    if isinstance(values, str) and "," in values and not template.is_text(name) and not values.startswith("$"):
        raise ValueError(f"write several values as a list, [{values}], and decimals with a point")
    if not listed or not all(isinstance(value, int | float | str) for value in listed):
        raise ValueError("must be a list of numbers or words, or {from: ..., to: ..., step: ...}")
    return list(dict.fromkeys(template.typed(name, value) for value in listed))


def _range(bounds: Mapping[str, Any]) -> list[float]:
    if set(bounds) != {"from", "to", "step"} or not all(isinstance(value, int | float) for value in bounds.values()):
        raise ValueError("a range is {from: ..., to: ..., step: ...}, in numbers of the parameter's unit")
    steps = (bounds["to"] - bounds["from"]) / bounds["step"] if bounds["step"] else -1
    if not steps >= 0:
        raise ValueError("the step must lead from `from` to `to`")
    if steps >= MAX_CASES:
        raise ValueError(f"this makes {steps + 1:,.0f} cases, and the limit is {MAX_CASES:,}")
    return [bounds["from"] + index * bounds["step"] for index in range(math.floor(steps + 1e-9) + 1)]
