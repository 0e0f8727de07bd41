"""`carla-ssm list`"""

from typing import Annotated

import typer


def command(
    name: Annotated[str | None, typer.Argument(help="A scenario or suite, to see its parameters and sources.")] = None,
) -> None:
    """Show the scenarios, suites, maps and controllers that ship."""
    from carla_ssm.testing.listing import details, overview
    from carla_ssm.testing.suite.display import say

    say(*(details(name) if name else overview()))
