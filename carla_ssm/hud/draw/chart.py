"""The rolling chart: t_c* and plain TTC, over a strip of the alerts and interventions."""

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.canvas import NOTE, Canvas, TextStyle
from carla_ssm.hud.draw.cards import draw_card, draw_symbol
from carla_ssm.hud.draw.geometry import BOX, Area, Points
from carla_ssm.hud.draw.theme import ALERT_STYLES, ASSIST, MUTED, PANEL, RULE, TEXT, Colour, mix
from carla_ssm.hud.history import SPAN, steadied
from carla_ssm.hud.view import View
from carla_ssm.risk.result import RANK


def draw_chart(canvas: Canvas, area: Area, view: View) -> None:
    inner = draw_card(canvas, area, f"LAST {SPAN:g} s")
    plot = Area(inner.left + 30, inner.top + 30, inner.width - 30, inner.height - 42)
    trace = view.trace
    across = plot.right - (view.tick.scene.time - trace["time"]) / SPAN * plot.width
    _draw_key(canvas, inner.right, inner.top + 10)
    for level, alert_style in ALERT_STYLES.items():
        if level == "none":
            continue
        _draw_spans(
            canvas, across, trace["rank"] == RANK[level], (plot.top, plot.bottom), mix(PANEL, alert_style.colour, 0.2)
        )
        _draw_spans(
            canvas, across, trace["rank"] == RANK[level], (plot.bottom + 3, plot.bottom + 8), alert_style.colour
        )
    _draw_spans(canvas, across, trace["assisted"], (plot.bottom + 10, plot.bottom + 14), ASSIST)
    for share in (0.0, 0.5, 1.0):
        y = plot.bottom - share * plot.height
        canvas.clear(RULE, Area(plot.left, y - 0.5, plot.width, 1))
        canvas.text(f"{share * view.horizon:.3g} s" if share else "0", plot.left - 5, y + 4, NOTE, "right")
    t_c = steadied(trace["time"], trace["t_c"])
    ttc = steadied(trace["time"], trace["ttc"])
    _draw_spans(canvas, across, t_c > view.horizon, (plot.top - 1, plot.top + 1), mix(PANEL, TEXT, 0.45))
    canvas.stroke(_line(across, trace["t_c"] / view.horizon, plot), TEXT, 1.0, 0.22)
    canvas.stroke(_line(across, ttc / view.horizon, plot), MUTED, 1.5, dashed=True)
    canvas.stroke(_line(across, t_c / view.horizon, plot), TEXT, 2.2)


def spans(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """(runs, 2): where each run of True starts, and the index after its end."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _draw_key(canvas: Canvas, right: float, baseline: float) -> None:
    left = right - canvas.measure("plain TTC", NOTE)
    canvas.text("plain TTC", left, baseline, NOTE)
    canvas.stroke([(left - 24, baseline - 4), (left - 6, baseline - 4)], MUTED, 1.5, dashed=True)
    draw_symbol(canvas, left - 52, baseline, TextStyle(14))
    canvas.stroke([(left - 76, baseline - 4), (left - 58, baseline - 4)], TEXT, 2.2)


def _draw_spans(
    canvas: Canvas, across: Points, mask: NDArray[np.bool_], heights: tuple[float, float], colour: Colour
) -> None:
    if mask.any():
        left, right = across[np.minimum(spans(mask), len(across) - 1)].T
        x = np.where(BOX[:, 0] > 0, right[:, None], np.minimum(left, right - 1.5)[:, None])
        y = np.where(BOX[:, 1] > 0, *heights)
        canvas.fill(np.stack(np.broadcast_arrays(x, y), axis=-1), colour)


def _line(across: Points, shares: Points, plot: Area) -> Points:
    """What is unknown leaves a gap. So does what is beyond the horizon, once the line has reached the top."""
    within = shares <= 1
    follows_one = np.roll(within, 1) & (across > across[0])
    precedes_one = np.roll(within, -1) & (across < across[-1])
    heights = np.where(within | follows_one | precedes_one, np.minimum(shares, 1), np.nan)
    return np.column_stack([across, plot.bottom - heights * plot.height])
