"""Options of the commands that play scenarios."""

from pathlib import Path
from typing import Annotated, Any

import typer

Sim = Annotated[str, typer.Option(metavar="builtin|carla", help="Where to run it.")]
Poses = Annotated[bool, typer.Option("--poses", help="In CARLA, impose the built-in plant's poses instead of physics.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A parameter, or any key: speed=60, plant=dynamic, seed=3."),
]
Ego = Annotated[str | None, typer.Option(metavar="NAME", help="The actor or entity to monitor and control.")]
Map = Annotated[str | None, typer.Option(metavar="XODR|DIR", help="The map of a recording or a table.")]
From = Annotated[float | None, typer.Option("--from", metavar="S", help="Where a recorded run is to begin.")]
To = Annotated[float | None, typer.Option("--to", metavar="S", help="Where a recorded run is to end.")]
Expect = Annotated[Path | None, typer.Option(metavar="FILE", help="Expectations in YAML, in place of the scenario's.")]
Controller = Annotated[
    str | None, typer.Option(metavar="NAME", help="aeb or another from `list`, FILE.py:CLASS or module:CLASS.")
]
Param = Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="A keyword for the controller's class.")]
StepTimeout = Annotated[
    float, typer.Option(metavar="S", min=0, max=1e5, help="A controller that takes longer has hung. 0 for no limit.")
]


def cut(map: str | None, start: float | None, end: float | None) -> dict[str, Any]:
    """--map, --from and --to, as the keys that they set."""
    return {key: value for key, value in {"map": map, "from": start, "to": end}.items() if value is not None}


def overrides_of(
    scenarios: str | list[str], assignments: list[str] | None, ego: str | None, expect: Path | None = None
) -> dict[str, Any]:
    """--ego and --expect are short for setting those keys, and --set comes after them. A list is a suite's."""
    from carla_ssm.scenario import load_expectations
    from carla_ssm.testing.suite.assignments import read_assignments

    overrides: dict[str, Any] = {}
    if ego is not None:
        overrides["ego"] = ego
    if expect is not None:
        overrides["expect"] = load_expectations(expect).model_dump(exclude_unset=True)
    return overrides | read_assignments(scenarios, assignments or ())
