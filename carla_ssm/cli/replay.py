"""`carla-ssm replay`"""

from pathlib import Path
from typing import Annotated

import typer

from carla_ssm.cli import options


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    ego: Annotated[
        int | None, typer.Option(metavar="ID", help="Whom to follow. Default: the one most at risk.")
    ] = None,
    at: Annotated[
        float | None, typer.Option(metavar="S", help="Start at this time, paused. A screenshot is then of this time.")
    ] = None,
    screenshot: options.Screenshot = None,
    video: options.Video = None,
    view: options.View = None,
    size: options.Size = None,
) -> None:
    """Look at a run again in the HUD: pause, step, seek and jump from alert to alert.

    With --screenshot or --video it opens no window and needs no display.
    """
    from carla_ssm.hud.replay import replay

    replay(run, ego=ego, at=at, screenshot=screenshot, video=video, view=view, size=size)
