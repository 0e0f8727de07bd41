"""The run from above: the whole of it as a map, and its bad moments one by one."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle
from numpy.typing import NDArray

from carla_ssm.report import palette
from carla_ssm.report.page import drawing, embedded
from carla_ssm.report.roads import draw_road
from carla_ssm.report.signals import draw_states
from carla_ssm.risk.conflicts.conflict import Conflict
from carla_ssm.risk.conflicts.interaction import distance_over
from carla_ssm.road import Road
from carla_ssm.runlog import Run
from carla_ssm.runlog.settings import own_objects, restore_monitor
from carla_ssm.scene import Scene

_BEFORE_CONTACT = 0.8  # s. The instant of contact says less about its cause than the approach does
_TRAIL = 2.0  # s
_SEQUEL = 4.0  # s after the pictured moment within which the closest approach is looked for
_SHORTEST_SEQUEL = 1.0  # s
_AS_CLOSE = 0.05  # m
_MAX_POINTS = 200_000
_THIN = 0.55  # m. A white outline would hide anything narrower, such as a barrier or a walker

Points = NDArray[np.float64]  # (n, 2)


def overview(run: Run, conflicts: Sequence[Conflict], numbered: int) -> str | None:
    """Every ego's path with the conflicts on it, the first few by number. None if no position is known."""
    ticks = run.ticks.sort_values("ego", kind="stable").iloc[:: 1 + len(run.ticks) // _MAX_POINTS]
    paths = ticks[["x", "y"]].to_numpy(copy=True)
    if not np.isfinite(paths).all(axis=1).any():
        return None
    size = np.nanmax(paths, axis=0) - np.nanmin(paths, axis=0) + 30
    height = float(np.clip(11 * size[1] / size[0], 2.5, 6.0))
    jumps = np.flatnonzero((np.diff(ticks["ego"]) != 0) | (np.hypot(*np.diff(paths, axis=0).T) > 60)) + 1
    with drawing(11, height, margins=False) as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        frame_points(axes, paths, 15.0, 11 / height)
        draw_road(axes, run.road, math.nan)
        alone = ticks["ego"].nunique() == 1
        axes.plot(
            *np.insert(paths, jumps, np.nan, axis=0).T, color=palette.OWN, linewidth=2 if alone else 0.7, alpha=0.8
        )
        if alone:
            axes.plot(*paths[0], "o", color="white", markeredgecolor=palette.OWN, markeredgewidth=2)
        for number, conflict in reversed(list(enumerate(conflicts, 1))):
            _pin(axes, conflict, number if number <= numbered else None)
        return embedded(figure, "png", "map")


def moment(run: Run, conflict: Conflict) -> str | None:
    """The pair with their recent paths, the contact that was forecast, and what they really did next."""
    seen = run.ticks["time"][(run.ticks["ego"] == conflict.ego) & run.ticks["x"].notna()]
    time = min(_telling_time(run, conflict), float(seen.max()))  # Its track may end before the other comes.
    stretch = list(itertools.takewhile(lambda each: each.frame.scene.time <= time + _SEQUEL, run.stored(time - _TRAIL)))
    history = [stored for stored in stretch if stored.frame.scene.time <= time + 1e-5]
    if not history or not len(_trail([history[-1].frame.scene], conflict.ego)):
        return None
    scenes = [stored.frame.scene for stored in history]
    sequel = _until_closest([stored.frame.scene for stored in stretch[len(history) - 1 :]], conflict)
    road = run.road_of(history[-1])
    with drawing(6.0, 3.6, margins=False) as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        pair = {conflict.ego: palette.OWN} | ({conflict.other: palette.OTHER} if conflict.other is not None else {})
        shown = [_trail(sequel, actor) for actor in pair] + _draw_forecast(axes, run, road, scenes[-1], conflict, pair)
        frame_points(axes, np.concatenate(shown), 7.0, 6.0 / 3.6)
        draw_road(axes, road, scenes[-1][conflict.ego].z)
        draw_states(axes, road, scenes[-1].signals)
        for actor, colour in pair.items():
            axes.plot(*_trail(scenes, actor).T, color=colour, linewidth=2.5, alpha=0.35, solid_capstyle="round")
            _draw_sequel(axes, sequel, actor, colour)
        _draw_actors(axes, scenes[-1], pair)
        caption = f"at {scenes[-1].time:.2f} s" + (f", pale at {sequel[-1].time:.2f} s" if len(sequel) > 1 else "")
        axes.text(0.97, 0.05, caption, size=9, ha="right", transform=axes.transAxes, zorder=9)
        return embedded(figure, "png", "moment")


def _until_closest(scenes: list[Scene], conflict: Conflict) -> list[Scene]:
    """The scenes up to the pair's closest, but for at least a moment unless they touch."""
    other = conflict.other
    if other is None:
        return [scene for scene in scenes if scene.time <= scenes[0].time + _TRAIL]
    distances = [distance_over(before, after, conflict.ego, other) for before, after in itertools.pairwise(scenes)]
    if np.isnan(distances).all():
        return scenes[:1]
    least = np.nanmin(distances)
    closest = scenes[1 + int(np.argmax(np.array(distances) <= least + _AS_CLOSE * (least > 0)))].time
    until = closest if least == 0 else max(closest, scenes[0].time + _SHORTEST_SEQUEL)
    return [scene for scene in scenes if scene.time <= until]


def _draw_sequel(axes: Axes, scenes: Sequence[Scene], actor: int, colour: str) -> None:
    axes.plot(*_trail(scenes, actor).T, color=colour, linewidth=2, solid_capstyle="round", zorder=2.5)
    if len(_trail(scenes[-1:], actor)):
        _draw_shape(axes, scenes[-1].rows[scenes[-1].index(actor)], facecolor=colour, linewidth=0, alpha=0.3, zorder=2)


def _telling_time(run: Run, conflict: Conflict) -> float:
    time = conflict.worst_time
    if conflict.min_t_c.value > 0 and conflict.outcome != "collision":
        return time
    threats = run.threats[run.threats["time"].between(conflict.start, time) & (run.threats["ego"] == conflict.ego)]
    theirs = threats["kind"] == conflict.kind if conflict.other is None else threats["other"] == conflict.other
    times = threats["time"][theirs.fillna(False)].to_numpy()
    return float(times[np.abs(times - time + _BEFORE_CONTACT).argmin()]) if len(times) else time


def _trail(scenes: Sequence[Scene], actor: int) -> Points:
    points = np.array(
        [scene.rows[["x", "y"]][scene.index(actor)].item() for scene in scenes if actor in scene]
    ).reshape(-1, 2)
    return points[np.isfinite(points).all(axis=1)]  # type: ignore[no-any-return]


def frame_points(axes: Axes, points: Points, margin: float, aspect: float) -> None:
    """Show the points at equal scales, with a bar for the scale."""
    low = np.nanmin(points, axis=0)
    high = np.nanmax(points, axis=0)
    half = max((high[0] - low[0]) / 2 + margin, ((high[1] - low[1]) / 2 + margin) * aspect)
    x, y = (low + high) / 2
    axes.set(xlim=(x - half, x + half), ylim=(y - half / aspect, y + half / aspect), xticks=[], yticks=[])
    axes.set_facecolor(palette.VERGE)
    axes.spines[:].set_visible(False)
    decade = 10 ** math.floor(math.log10(half / 3))
    bar = decade * max(step for step in (1, 2, 5) if step * decade <= half / 3 + 1e-9)
    axes.plot([0.03, 0.03 + bar / (2 * half)], [0.05, 0.05], color=palette.INK, transform=axes.transAxes, zorder=9)
    axes.annotate(
        f"{bar:g} m", (0.03, 0.05), (0, 4), xycoords="axes fraction", textcoords="offset points", size=9, zorder=9
    )


def _pin(axes: Axes, conflict: Conflict, number: int | None) -> None:
    position = conflict.position
    if position is None:
        return
    colour = palette.ALERTS["critical"] if "collision" in conflict.outcome else palette.ALERTS["warning"]
    axes.plot(*position, "o", color=colour, markersize=17 if number else 7, markeredgecolor="white", zorder=4)
    if number:
        axes.text(*position, str(number), color="white", weight="bold", ha="center", va="center_baseline", zorder=4)


def _draw_forecast(
    axes: Axes, run: Run, road: Road | None, scene: Scene, conflict: Conflict, pair: dict[int, str]
) -> list[Points]:
    """Returns the points that should be in view."""
    if own_objects(run):
        return []  # Another model's forecast would mislead.
    tick = restore_monitor(run, road).tick(scene, [conflict.ego])
    threats = tick.risks[0].threats
    threat = next((each for each in threats if (each.kind, each.other) == (conflict.kind, conflict.other)), None)
    if threat is None or tick.forecasts is None:
        return []
    forecast = tick.forecasts.model
    scene = tick.scene  # The monitor picks the map's objects anew, which moves their rows.
    shown = []
    for actor, colour in pair.items():
        states = forecast.states(scene.index(actor), np.linspace(0, threat.t_c, 30))
        axes.plot(states["x"], states["y"], color=colour, linewidth=1.2, linestyle=(0, (3, 2)))
        ghost = scene.rows[scene.index(actor)].copy()
        ghost["x"], ghost["y"], ghost["heading"] = states[["x", "y", "heading"]][-1].item()
        _draw_shape(axes, ghost, facecolor="none", edgecolor=colour, linewidth=1.2, linestyle=(0, (3, 2)))
        shown.append(np.column_stack([states["x"], states["y"]]))
    axes.plot(*threat.point, "X", color=palette.ALERTS["critical"], markersize=11, markeredgecolor="white", zorder=6)
    return shown


def _draw_actors(axes: Axes, scene: Scene, pair: dict[int, str]) -> None:
    ego = scene.rows[scene.index(next(iter(pair)))]
    reach = np.ptp(axes.get_xlim()) + scene.rows["length"]
    near = (np.hypot(scene.rows["x"] - ego["x"], scene.rows["y"] - ego["y"]) < reach) & (
        np.abs(scene.rows["z"] - ego["z"]) < 4
    )
    for row in scene.rows[near | np.isin(scene.rows["id"], list(pair))]:
        colour = pair.get(row["id"], palette.BYSTANDER)
        outline = colour if row["width"] < _THIN else "white"
        _draw_shape(axes, row, facecolor=colour, edgecolor=outline, linewidth=0.6, zorder=3)
        if row["id"] in pair and row["length"] > 1.5:
            nose = (3, 0, math.degrees(row["heading"]) - 90)
            x = row["x"] + 0.25 * row["length"] * np.cos(row["heading"])
            y = row["y"] + 0.25 * row["length"] * np.sin(row["heading"])
            axes.plot(x, y, marker=nose, color="white", markersize=min(7.0, 200 * row["width"] / reach.min()), zorder=4)


def _draw_shape(axes: Axes, row: np.void, **style: object) -> None:
    x, y, heading, length, width, circles = row[["x", "y", "heading", "length", "width", "circles"]].item()
    if not circles:
        corner = (x - length / 2, y - width / 2)
        axes.add_patch(Rectangle(corner, length, width, angle=math.degrees(heading), rotation_point="center", **style))
    for offset in np.linspace((width - length) / 2, (length - width) / 2, circles):
        axes.add_patch(Circle((x + offset * math.cos(heading), y + offset * math.sin(heading)), width / 2, **style))
