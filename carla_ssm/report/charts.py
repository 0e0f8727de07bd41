"""One ego's measures over time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import NDArray

from carla_ssm.report import palette
from carla_ssm.report.page import drawing, embedded
from carla_ssm.risk.measures import CRITICAL_TIME
from carla_ssm.runlog import Run

_WIDTH = 11.0  # inches
_CEILING = 10.0  # s
_MAX_POINTS = 4000


class Trace(NamedTuple):
    """One ego in one run."""

    label: str
    colour: str
    ticks: pandas.DataFrame
    events: pandas.DataFrame

    @property
    def dashes(self) -> str:
        """Where two runs agree, the first shows through the second."""
        return "-" if self.colour == palette.OWN else "--"

    @classmethod
    def of(cls, run: Run, ego: int, label: str = "", colour: str = palette.OWN) -> "Trace":
        is_actor = (run.events["actor"] == ego).fillna(False)
        is_other = (run.events["other"] == ego).fillna(False)
        events = run.events[is_actor | (is_other & (run.events["kind"] == "collision"))]
        return cls(label, colour, run.ticks[run.ticks["ego"] == ego], events)


class _Panel(NamedTuple):
    column: str
    title: str
    scale: float
    least_span: float  # so that rounding noise does not fill the panel


_PANELS = (
    _Panel("speed", "Speed, m/s", 1.0, 2.0),
    _Panel("steer", "Steering, degrees to the left", 180 / np.pi, 2.0),
    _Panel("torque", "Wheel torque, N·m", 1.0, 200.0),
    _Panel("accel", "Acceleration, m/s²", 1.0, 2.0),
    _Panel("grade", "Grade, %", 100.0, 2.0),
)


def risk_chart(traces: Sequence[Trace]) -> str:
    """t_c* beside plain TTC, over a strip for each trace's alerts and interventions."""
    with drawing(_WIDTH, 3.3 + 0.3 * len(traces)) as figure:
        axes, strips = figure.subplots(2, sharex=True, height_ratios=[7, len(traces)])
        axes.axhline(CRITICAL_TIME, color=palette.MUTED, linewidth=0.8, linestyle=":")
        for row, trace in enumerate(traces):
            if len(traces) == 1:
                _line(axes, trace.ticks, "ttc", color=palette.PLAIN, linewidth=3.5, alpha=0.55, label="plain TTC")
            _line(
                axes,
                trace.ticks,
                "t_c",
                color=trace.colour,
                linewidth=1.7,
                linestyle=trace.dashes,
                label=f"t_c* {trace.label}",
            )
            _mark_collisions(axes, trace)
            _strip(strips, trace, -row)
        axes.set(ylim=(-0.2, _CEILING), ylabel="Time to contact, s")
        axes.grid(axis="y")
        strips.set_yticks(-np.arange(len(traces)), [trace.label or "Alert" for trace in traces])
        strips.set(xlabel="Time, s", ylim=(0.5 - len(traces), 0.5), xlim=_time_span(traces))
        named: dict[str, Artist] = {}
        for each in (axes, strips):
            handles, labels = each.get_legend_handles_labels()
            named.update(zip(labels, handles, strict=True))
        figure.legend(named.values(), named, loc="outside upper left", ncols=8)
        return embedded(figure, "svg", "risk")


def motion_chart(traces: Sequence[Trace]) -> str:
    panels = [panel for panel in _PANELS if any(trace.ticks[panel.column].notna().any() for trace in traces)]
    panels = panels or [_PANELS[0]]
    with drawing(_WIDTH, 0.4 + 1.2 * len(panels)) as figure:
        for panel, axes in zip(panels, figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0], strict=True):
            for trace in traces:
                _line(
                    axes,
                    trace.ticks,
                    panel.column,
                    panel.scale,
                    color=trace.colour,
                    linewidth=1.4,
                    linestyle=trace.dashes,
                )
            low, high = axes.get_ylim()
            margin = max(panel.least_span - (high - low), 0.0) / 2
            axes.set(title=panel.title, ylim=(low - margin, high + margin), xlim=_time_span(traces))
            axes.grid(axis="y")
        axes.set_xlabel("Time, s")
        return embedded(figure, "svg", "motion")


def _time_span(traces: Sequence[Trace]) -> tuple[float, float]:
    times = np.concatenate([trace.ticks["time"] for trace in traces])
    if not len(times):
        return 0.0, 0.05
    start = times.min()
    end = times.max()
    return start, end + max(0.01 * (end - start), 0.05)


def _line(axes: Axes, ticks: pandas.DataFrame, column: str, scale: float = 1.0, **style: object) -> None:
    times = ticks["time"].to_numpy()
    values = ticks[column].to_numpy() * scale
    if len(times) > _MAX_POINTS:  # Keeping the least and greatest of each bin keeps every spike.
        starts = np.linspace(0, len(times), _MAX_POINTS // 2, endpoint=False).astype(int)
        extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
        times = np.repeat(times[starts], 2)
        values = extremes.ravel()
    known = np.pad(np.isfinite(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # A line would not show these.
    values = np.where(known[1:-1], values, np.nan)
    axes.plot(times, values, marker=".", markersize=4, markevery=alone.tolist(), **style)  # type: ignore[arg-type]


def _mark_collisions(axes: Axes, trace: Trace) -> None:
    times = trace.events["time"][trace.events["kind"] == "collision"]
    if len(times):
        style = {"marker": "X", "s": 90, "color": palette.ALERTS["critical"], "zorder": 5, "clip_on": False}
        axes.scatter(times, np.zeros(len(times)), label="collision", **style)  # type: ignore[arg-type]


def _strip(axes: Axes, trace: Trace, level: float) -> None:
    times = trace.ticks["time"].to_numpy()
    alerts = trace.ticks["alert"].to_numpy()
    for alert, colour in palette.ALERTS.items():
        if spans := list(_spans(times, alerts == alert)):
            axes.broken_barh(spans, (level - 0.1, 0.55), color=colour, linewidth=0.3, label=alert)
    changes = trace.events[trace.events["kind"].str.startswith("intervention")]
    if len(changes):
        latest = np.searchsorted(changes["time"], times, "right") - 1
        active = (latest >= 0) & (changes["kind"].to_numpy()[latest] == "intervention")
        axes.broken_barh(list(_spans(times, active)), (level - 0.45, 0.28), color=palette.HELP, label="intervention")


def _spans(times: NDArray[np.float64], active: NDArray[np.bool_]) -> Iterator[tuple[float, float]]:
    """Start and length of each stretch."""
    for first, after in np.flatnonzero(np.diff(np.pad(active, 1))).reshape(-1, 2):
        yield times[first], times[min(after, len(times) - 1)] - times[first]
