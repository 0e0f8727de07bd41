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

FIGURES = {"vehicle": CAR, "cyclist": BICYCLE, "walker": DISC, "obstacle": BOX}
CAR_PANES = np.concatenate([WINDSCREEN, REAR_WINDOW])
CAB_PANE = WINDSCREEN * (0.35, 1) + (0.36, 0)
ARROW = np.array([(0.32, 0), (-0.22, 0.22), (-0.1, 0), (-0.22, -0.22)])
PALE = mix(TRAFFIC, TEXT, 0.45)
PLAIN = {"vehicle": TRAFFIC, "cyclist": PALE, "walker": PALE, "obstacle": mix(TRAFFIC, NIGHT, 0.35)}
LEAST_SIZE = 8.0  # units. A walker stays visible at any zoom
HALO = 30.0  # units across, around a threat that is small enough to be missed
LONGEST_CAR = 6.5  # m. Anything longer is drawn with a cab


def colours(outlook: View) -> dict[int, Colour]:
    """By id, for the actors that are not plain traffic."""
    risk = outlook.risk
    threats = [*risk.threats, *(each.threat for each in outlook.encounters)]
    heats = {threat.other: heat(threat.t_c) for threat in threats if threat.other is not None}
    return {**heats, risk.ego: TEXT, **dict.fromkeys(risk.unknown, UNKNOWN)}


def draw_actors(canvas: Canvas, lens: Overhead, rows: NDArray[np.void], special: dict[int, Colour]) -> None:
    """Actors of one colour and figure are drawn together, plain traffic first."""
    groups: dict[tuple[bool, Colour, int, bool], list[int]] = defaultdict(list)
    for index, (actor, kind, circles) in enumerate(rows[["id", "kind", "circles"]].tolist()):
        groups[actor in special, special.get(actor, PLAIN[KINDS[kind]]), kind, circles > 0].append(index)
    for (is_special, colour, kind, is_round), indices in sorted(groups.items()):
        alike = rows.take(indices)
        if is_special:
            _draw_halos(canvas, lens, alike.compress(alike["length"] * lens.zoom < HALO * 0.7), colour)
        (_draw_circles if is_round else _draw_bodies)(canvas, lens, alike, colour, KINDS[kind])


def draw_other_level(canvas: Canvas, lens: Overhead, rows: NDArray[np.void]) -> None:
    """Traffic over or under the ego's road is only an outline."""
    if len(rows):
        canvas.stroke(lens.project(place(BOX, rows, LEAST_SIZE / lens.zoom)), TRAFFIC, 1.0, 0.55, closed=True)


def _draw_halos(canvas: Canvas, lens: Overhead, rows: NDArray[np.void], colour: Colour) -> None:
    if len(rows):
        halos = lens.project(positions(rows))[:, None] + HALO * DISC
        canvas.fill(halos, colour, 0.22)
        canvas.stroke(halos, colour, 1.0, 0.7, closed=True)


def _draw_bodies(canvas: Canvas, lens: Overhead, rows: NDArray[np.void], colour: Colour, kind: Kind) -> None:
    canvas.fill(lens.project(place(FIGURES[kind], rows, LEAST_SIZE / lens.zoom)), colour)
    if kind == "vehicle" and lens.zoom > 3.5:
        is_car = rows["length"] <= LONGEST_CAR
        for panes, owners in ((CAR_PANES, rows.compress(is_car)), (CAB_PANE, rows.compress(~is_car))):
            if len(owners):
                canvas.fill(
                    lens.project(place(panes, owners)).reshape(-1, len(WINDSCREEN), 2), mix(colour, NIGHT, 0.62)
                )


def _draw_circles(canvas: Canvas, lens: Overhead, rows: NDArray[np.void], colour: Colour, kind: Kind) -> None:
    """The circles themselves, since they are what touches, with an arrowhead for the heading."""
    rings = lens.project(place(DISC, discs(rows), LEAST_SIZE / lens.zoom))
    canvas.fill(rings, colour, 0.45)
    canvas.stroke(rings, colour, 1.5, closed=True)
    if kind != "obstacle":
        arrows = rows.copy()
        arrows["length"] = arrows["width"]
        canvas.fill(lens.project(place(ARROW, arrows)), colour)
