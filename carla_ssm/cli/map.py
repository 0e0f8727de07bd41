"""carla-ssm map"""

from pathlib import Path
from typing import Annotated

import typer

from carla_ssm.errors import InputError


def command(
    name: Annotated[str, typer.Argument(metavar="MAP", help="An OpenDRIVE file, a shipped map or a CARLA town.")],
    carla: Annotated[
        str | None,
        typer.Option(metavar="POSE", help="Zoom to a pose pasted from CARLA, and print its road, lane and s."),
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="X,Y", help="The same, for a point in the map's own frame.")] = None,
    road_id: Annotated[str | None, typer.Option("--road", metavar="ID", help="Zoom to one road.")] = None,
    radius: Annotated[float | None, typer.Option(metavar="M", help="How far to show to each side.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .png, .svg or .pdf. Default: runs/maps/MAP.png.")
    ] = None,
) -> None:
    """Draw a map with its road and lane numbers, its driving directions, and the ids of its signals and objects."""
    from carla_ssm.report.maps.picture import draw_map, view_bounds
    from carla_ssm.report.maps.poses import describe_pose, read_carla_pose, read_pose
    from carla_ssm.sources.maps import open_map

    if sum(each is not None for each in (carla, at, road_id)) > 1:
        raise InputError("give only one of --carla, --at and --road")
    pose = None
    if carla is not None:
        pose = read_carla_pose(carla)
    elif at is not None:
        pose = read_pose(at)
    road = open_map(name)
    if pose is not None:
        typer.echo("\n".join(describe_pose(road, pose)))
    out = out or Path("runs", "maps", f"{road.name}.png")
    if left_out := draw_map(road, view_bounds(road, pose, road_id, radius), pose, out):
        typer.echo(f"Roads with no room for a label: {left_out}. Zoom in with --at, --road or --radius.")
    typer.echo(f"Picture: {out}")
