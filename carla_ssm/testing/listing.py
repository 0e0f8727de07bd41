"""The text of `carla-ssm list`: the scenarios, maps and controllers that ship."""

import inspect
import itertools
from collections.abc import Iterator

from carla_ssm.adas import CONTROLLERS
from carla_ssm.paths import shipped
from carla_ssm.scenario.format.expressions import is_expression
from carla_ssm.scenario.loading import load_templates
from carla_ssm.testing.suite.cases import count_cases, grids_of, spread


def overview() -> Iterator[str]:
    yield "Scenarios: `carla-ssm run NAME`. Suites, the part before the slash: `carla-ssm test SUITE`."
    for _, suite in itertools.groupby(load_templates(shipped("scenarios")), lambda each: each.name.partition("/")[0]):
        yield ""
        for template in suite:
            cases = count_cases(grids_of(template))
            count = f"{cases} cases" if cases > 1 else ""
            yield f"  {template.name:<30} {count:>9}  {template.scenario().description}"
    yield from ("", f"Maps: {', '.join(sorted(file.stem for file in shipped('maps').glob('*.xodr')))}")
    yield from ("", "Controllers:")
    for name, controller in CONTROLLERS.items():
        yield f"  {name:<8} {inspect.getdoc(controller)}"


def details(reference: str) -> Iterator[str]:
    for template in load_templates(reference):
        scenario = template.scenario()
        _, grids = spread(template, {})
        yield f"{template.name}: {scenario.description}".removesuffix(": ")
        yield f"  file: {template.path}"
        if scenario.source:
            yield f"  source: {scenario.source}"
        for name, default in template.section("parameters").items():
            if is_expression(default):
                continue
            line = f"  {name} = {default}"
            if values := dict.fromkeys(str(value) for grid in grids for value in grid.get(name, ())):
                line += f"; grid: {', '.join(values)}"
            yield line
