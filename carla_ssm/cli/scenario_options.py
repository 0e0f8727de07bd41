"""Options of the commands that play scenarios."""

from typing import Annotated

import typer

Sim = Annotated[str, typer.Option(metavar="builtin|carla", help="Where to run it.")]
Poses = Annotated[bool, typer.Option("--poses", help="In CARLA, impose the built-in plant's poses instead of physics.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A parameter, or any key: speed=60, plant=dynamic, seed=3."),
]
Controller = Annotated[
    str | None, typer.Option(metavar="NAME", help="aeb, aeb-ttc, elk, acc, none, FILE.py:CLASS or module:CLASS.")
]
Param = Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="A keyword for the controller's class.")]
StepTimeout = Annotated[
    float, typer.Option(metavar="S", min=0, max=1e5, help="A controller that takes longer has hung. 0 for no limit.")
]
