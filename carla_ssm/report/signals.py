"""A map's lights, signs and solid objects, on a picture from above."""

import math
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from carla_ssm.report import palette
from carla_ssm.road import Road, Signal
from carla_ssm.road.paint import line_quad
from carla_ssm.scene import SignalStates

LAMPS = {"red": "#d7191c", "yellow": "#f0b400", "green": "#009e73", "off": palette.PLAIN, "unknown": "#8e6bd0"}
MARKERS = {"light": "o", "stop": "8", "yield": "v", "speed_limit": "o"}
MOST_LABELS = 400
LONGEST_ID = 20  # characters
_BOX = np.array([0.5 + 0.5j, -0.5 + 0.5j, -0.5 - 0.5j, 0.5 - 0.5j])


def draw_states(axes: Axes, road: Road | None, states: SignalStates) -> None:
    """Each light's stop lines in its colour, with the state in words, and the signs."""
    for signal in road.signals.values() if road else ():
        if signal.kind != "light":
            _draw_pole(axes, signal)
        elif signal.stop_lines:
            state = states.get(signal.id, "unknown")
            colour = LAMPS.get(state, LAMPS["unknown"])
            quads = [line_quad(line, 0.7)[:, :2] for line in signal.stop_lines]
            axes.add_collection(PolyCollection(quads, color=colour, linewidth=0, zorder=1), autolim=False)
            line = signal.stop_lines[0]
            x, y = line.x - 2.5 * math.cos(line.heading), line.y - 2.5 * math.sin(line.heading)
            if _holds(axes, x, y):
                _write(axes, (x, y), state, colour, (0, 0))


def draw_inventory(axes: Axes, road: Road) -> None:
    """Every signal and solid object with its id. A thin line joins a signal to each of its stop lines."""
    signals = [signal for signal in road.signals.values() if _is_seen(axes, signal)]
    if len(signals) <= MOST_LABELS:
        _write_ids(axes, signals)
    for signal in signals:
        _draw_pole(axes, signal)
        for line in signal.stop_lines:
            axes.plot((signal.x, line.x), (signal.y, line.y), color=LAMPS["red"], linewidth=0.6, zorder=1)
            if signal.kind != "speed_limit":
                axes.fill(*line_quad(line, 0.6)[:, :2].T, color=LAMPS["red"], zorder=1)
    solids = [solid for solid in road.solids if _holds(axes, solid.x, solid.y)]
    boxes = [
        complex(each.x, each.y) + (each.length * _BOX.real + 1j * each.width * _BOX.imag) * np.exp(1j * each.heading)
        for each in solids
    ]
    outlines = [np.column_stack([box.real, box.imag]) for box in boxes]
    axes.add_collection(PolyCollection(outlines, color=palette.MUTED, linewidth=1, zorder=1), autolim=False)
    firsts = {solid.id: solid for solid in reversed(solids)}
    for solid in firsts.values() if len(firsts) <= MOST_LABELS else ():
        _write(axes, (solid.x, solid.y), solid.id[:LONGEST_ID], palette.MUTED, (0, -11))


def _draw_pole(axes: Axes, signal: Signal) -> None:
    if not _holds(axes, signal.x, signal.y):
        return
    face = {"light": LAMPS["yellow"], "stop": LAMPS["red"]}.get(signal.kind, "white")
    edge = palette.INK if signal.kind == "light" else LAMPS["red"]
    size = 13 if signal.kind == "speed_limit" else 8
    axes.plot(signal.x, signal.y, MARKERS[signal.kind], color=face, markeredgecolor=edge, markersize=size, zorder=3)
    if signal.kind == "speed_limit":
        limit = f"{signal.limit * 3.6:.0f}" if signal.limit < math.inf else "/"
        axes.text(signal.x, signal.y, limit, size=6, ha="center", va="center_baseline", zorder=3)


def _write_ids(axes: Axes, signals: list[Signal]) -> None:
    """Those that would fall on one spot share a label."""
    spots = defaultdict(list)
    for signal in signals:
        spots[_id_spot(signal)].append(signal.id[:LONGEST_ID])
    for (place, shift), ids in spots.items():
        _write(axes, place, ", ".join(ids), LAMPS["red"], shift)


def _id_spot(signal: Signal) -> tuple[tuple[float, float], tuple[int, int]]:
    """A place and a shift from it. A light's is before its stop line, since its pole may be across the junction."""
    if signal.kind == "light" and signal.stop_lines:
        line = signal.stop_lines[0]
        shift = round(-16 * math.cos(line.heading)), round(-10 * math.sin(line.heading))
        return (line.x, line.y), shift
    return (round(signal.x, 1), round(signal.y, 1)), (0, 11)


def _write(axes: Axes, place: tuple[float, float], text: str, colour: str, shift: tuple[int, int]) -> None:
    box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
    style = {"color": colour, "size": 8, "ha": "center", "va": "center", "bbox": box, "parse_math": False}
    axes.annotate(text, place, shift, textcoords="offset points", zorder=4, **style)  # type: ignore[arg-type]


def _is_seen(axes: Axes, signal: Signal) -> bool:
    return _holds(axes, signal.x, signal.y) or any(_holds(axes, line.x, line.y) for line in signal.stop_lines)


def _holds(axes: Axes, x: float, y: float) -> bool:
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    return bool(west < x < east and south < y < north)
