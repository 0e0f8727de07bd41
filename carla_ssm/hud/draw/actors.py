"""Road users seen from above."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.canvas import Canvas
from carla_ssm.hud.draw.geometry import BICYCLE, BOX, CAR, DISC, REAR_WINDOW, WINDSCREEN, discs, place, positions
from carla_ssm.hud.draw.projection import Overhead
from carla_ssm.hud.draw.theme import NIGHT, TEXT, TRAFFIC, UNKNOWN, Colour, heat, mix
from carla_ssm.hud.view import View
from carla_ssm.scene import KINDS, Kind

OUTLINES = {"vehicle": CAR, "cyclist": BICYCLE, "walker": DISC, "obstacle": BOX}
CAR_PANES = np.concatenate([WINDSCREEN, REAR_WINDOW])
CAB_PANE = WINDSCREEN * (0.35, 1) + (0.36, 0)
ARROW = np.array([(0.32, 0), (-0.22, 0.22), (-0.1, 0), (-0.22, -0.22)])
PALE = mix(TRAFFIC, TEXT, 0.45)
DEFAULT_COLOURS = {"vehicle": TRAFFIC, "cyclist": PALE, "walker": PALE, "obstacle": mix(TRAFFIC, NIGHT, 0.35)}
LEAST_SIZE = 8.0  # units. A walker stays visible at any zoom
HALO = 30.0  # units across, around a threat that is small enough to be missed
LONGEST_CAR = 6.5  # m. Anything longer is drawn with a cab


def colours(view: View) -> dict[int, Colour]:
    """By id, for the ego, the threats and the actors that could not be read."""
    risk = view.risk
    by_time = {each.threat.other: heat(each.urgency) for each in view.encounters if each.threat.other is not None}
    return {**by_time, risk.ego: TEXT, **dict.fromkeys(risk.unknown, UNKNOWN)}


def draw_actors(canvas: Canvas, projection: Overhead, rows: NDArray[np.void], highlights: dict[int, Colour]) -> None:
    """Actors of one colour and outline are drawn together, ordinary traffic first."""
    groups: dict[tuple[bool, Colour, int, bool], list[int]] = defaultdict(list)
    for index, (actor, kind, circles) in enumerate(rows[["id", "kind", "circles"]].tolist()):
        colour = highlights.get(actor, DEFAULT_COLOURS[KINDS[kind]])
        groups[actor in highlights, colour, kind, circles > 0].append(index)
    for (is_highlighted, colour, kind, is_round), indices in sorted(groups.items()):
        alike = rows.take(indices)
        if is_highlighted:
            _draw_halos(canvas, projection, alike.compress(alike["length"] * projection.zoom < HALO * 0.7), colour)
        if is_round:
            _draw_circles(canvas, projection, alike, colour, KINDS[kind])
        else:
            _draw_bodies(canvas, projection, alike, colour, KINDS[kind])


def draw_other_level(canvas: Canvas, projection: Overhead, rows: NDArray[np.void]) -> None:
    """Traffic over or under the ego's road is only an outline."""
    if len(rows):
        canvas.stroke(
            projection.project(place(BOX, rows, LEAST_SIZE / projection.zoom)), TRAFFIC, 1.0, 0.55, closed=True
        )


def _draw_halos(canvas: Canvas, projection: Overhead, rows: NDArray[np.void], colour: Colour) -> None:
    if len(rows):
        halos = projection.project(positions(rows))[:, None] + HALO * DISC
        canvas.fill(halos, colour, 0.22)
        canvas.stroke(halos, colour, 1.0, 0.7, closed=True)


def _draw_bodies(canvas: Canvas, projection: Overhead, rows: NDArray[np.void], colour: Colour, kind: Kind) -> None:
    canvas.fill(projection.project(place(OUTLINES[kind], rows, LEAST_SIZE / projection.zoom)), colour)
    if kind != "vehicle" or projection.zoom <= 3.5:
        return
    is_car = rows["length"] <= LONGEST_CAR
    for panes, owners in ((CAR_PANES, rows.compress(is_car)), (CAB_PANE, rows.compress(~is_car))):
        if len(owners):
            windows = projection.project(place(panes, owners)).reshape(-1, len(WINDSCREEN), 2)
            canvas.fill(windows, mix(colour, NIGHT, 0.62))


def _draw_circles(canvas: Canvas, projection: Overhead, rows: NDArray[np.void], colour: Colour, kind: Kind) -> None:
    """The circles themselves, since they are what touches, with an arrowhead for the heading."""
    rings = projection.project(place(DISC, discs(rows), LEAST_SIZE / projection.zoom))
    canvas.fill(rings, colour, 0.45)
    canvas.stroke(rings, colour, 1.5, closed=True)
    if kind != "obstacle":
        arrows = rows.copy()
        arrows["length"] = arrows["width"]
        canvas.fill(projection.project(place(ARROW, arrows)), colour)
