"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from carla_ssm.plugins import load_class

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. Default: a new folder under runs/.")]
Tag = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="Label the run, for `report --by KEY`. Repeatable.")
]
Ego = Annotated[str | None, typer.Option(metavar="ID|ROLE|all", help="Whose risk to assess. Default: the hero.")]
Check = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE.py:FUNCTION", help="A check of your own on the finished run. Repeatable."),
]
Junit = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the verdicts as JUnit XML.")]
Host = Annotated[str, typer.Option(help="The CARLA server's address.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The CARLA server's port.")]

Horizon = Annotated[float | None, typer.Option(metavar="S", help="How far ahead to look, in seconds. Default: 10.")]
Model = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="held (default), constant-velocity, lane, single-track or FILE.py:CLASS."),
]
Solver = Annotated[str | None, typer.Option(metavar="NAME", help="exact (default), linear or rk4.")]
Edges = Annotated[str | None, typer.Option(metavar="NAME", help="road (default), carriageway, lane or none.")]
MapObjects = Annotated[
    bool | None, typer.Option("--map-objects", help="Take the map's barriers, poles and buildings for obstacles.")
]
Policy = Annotated[
    str | None,
    typer.Option(metavar="NAME|FILE", help="The alert policy: human, automated or YAML. Default: by the ego's role."),
]
Conflicts = Annotated[
    str | None, typer.Option(metavar="FILE|raw", help="What counts as a conflict, in YAML. Default: near misses.")
]

Hud = Annotated[bool, typer.Option("--hud", help="Show the head-up display in a window.")]
Screenshot = Annotated[Path | None, typer.Option(metavar="FILE.png", help="Save the HUD at the worst moment.")]
Video = Annotated[Path | None, typer.Option(metavar="FILE", help="Record the HUD, as .mp4 or .gif.")]
Size = Annotated[
    str | None, typer.Option(metavar="WxH", help="Pixels of the window, screenshot and video. Default: 1280x720.")
]
View = Annotated[
    str | None,
    typer.Option(metavar="top|chase|driver", help="Where the HUD looks from. Default: top, or chase with CARLA."),
]


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that the rest keep a scenario's, a run's or the Monitor's own value."""
    return {name: value for name, value in options.items() if value is not None}


def settings(model: str | None, **others: Any) -> dict[str, Any]:
    """Keywords for a Monitor, with a model of the user's own loaded."""
    return given(model=load_class(model)() if model and ":" in model else model, **others)
