"""Road users seen from above."""

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.canvas import Canvas
from carla_ssm.hud.geometry import BICYCLE, BOX, CAR, DISC, REAR_WINDOW, WINDSCREEN, discs, place
from carla_ssm.hud.lens import Overhead
from carla_ssm.hud.outlook import Outlook
from carla_ssm.hud.theme import NIGHT, TEXT, TRAFFIC, UNKNOWN, Colour, heat, mix
from carla_ssm.scene import KINDS

FIGURES = {"vehicle": CAR, "cyclist": BICYCLE, "walker": DISC, "obstacle": BOX}
LEAST_SIZE = 7.0  # units. A walker stays visible at any zoom
LONGEST_CAR = 6.5  # m. Anything longer is drawn with a cab


def colours(outlook: Outlook) -> dict[int, Colour]:
    """By id, for the actors that are not plain traffic."""
    risk = outlook.risk
    threats = [*reversed(risk.threats), *([risk.cause] if risk.cause else [])]
    heats = {threat.other: heat(threat.t_c) for threat in threats if threat.other is not None}
    return {**heats, risk.ego: TEXT, **dict.fromkeys(risk.unknown, UNKNOWN)}


def draw_actors(canvas: Canvas, lens: Overhead, rows: NDArray[np.void], special: dict[int, Colour]) -> None:
    plain = ~np.isin(rows["id"], list(special))
    is_static = rows["kind"] == KINDS.index("obstacle")
    _draw_group(canvas, lens, rows[plain & is_static], mix(TRAFFIC, NIGHT, 0.35))
    _draw_group(canvas, lens, rows[plain & ~is_static], TRAFFIC)
    for colour in dict.fromkeys(special.values()):
        _draw_group(canvas, lens, rows[np.isin(rows["id"], [key for key in special if special[key] == colour])], colour)


def draw_other_level(canvas: Canvas, lens: Overhead, rows: NDArray[np.void]) -> None:
    """Traffic over or under the ego's road is only an outline."""
    canvas.stroke(lens.project(place(CAR, rows, LEAST_SIZE / lens.zoom)), TRAFFIC, 1.0, 0.6, closed=True)


def _draw_group(canvas: Canvas, lens: Overhead, rows: NDArray[np.void], colour: Colour) -> None:
    round_ones, boxes = rows[rows["circles"] > 0], rows[rows["circles"] == 0]
    if len(round_ones):
        _draw_circles(canvas, lens, round_ones, colour)
    for code in np.unique(boxes["kind"]).tolist():
        alike = boxes[boxes["kind"] == code]
        bodies = lens.project(place(FIGURES[KINDS[code]], alike, LEAST_SIZE / lens.zoom))
        canvas.stroke(bodies, NIGHT, 2.5, 0.6, closed=True)
        canvas.fill(bodies, colour)
        if KINDS[code] == "vehicle" and lens.zoom > 3.5:
            _draw_windows(canvas, lens, alike, mix(colour, NIGHT, 0.62))


def _draw_windows(canvas: Canvas, lens: Overhead, rows: NDArray[np.void], glass: Colour) -> None:
    is_car = rows["length"] <= LONGEST_CAR
    cab = WINDSCREEN * (0.35, 1) + (0.36, 0)
    for pane, owners in ((WINDSCREEN, rows[is_car]), (REAR_WINDOW, rows[is_car]), (cab, rows[~is_car])):
        if len(owners):
            canvas.fill(lens.project(place(pane, owners)), glass)


def _draw_circles(canvas: Canvas, lens: Overhead, rows: NDArray[np.void], colour: Colour) -> None:
    """The circles themselves, since they are what touches, with an arrowhead for the heading."""
    rings = lens.project(place(DISC, discs(rows), LEAST_SIZE / lens.zoom))
    canvas.fill(rings, colour, 0.45)
    canvas.stroke(rings, colour, 1.5, closed=True)
    arrows = rows[rows["kind"] != KINDS.index("obstacle")]
    arrows["length"] = arrows["width"]
    canvas.fill(lens.project(place(np.array([(0.32, 0), (-0.22, 0.22), (-0.1, 0), (-0.22, -0.22)]), arrows)), colour)
