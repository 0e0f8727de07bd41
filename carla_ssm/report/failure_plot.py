"""Where a sampled scenario's failures lie: every pair of its varied parameters, against each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from carla_ssm.report import palette
from carla_ssm.report.page import drawing, embedded
from carla_ssm.testing.suite.results import CaseResult, SampledScenario
from carla_ssm.textfiles import one_line

MAX_PARAMETERS = 6
MAX_POINTS = 4000  # of each outcome
MARKERS = {  # Shapes differ as well as colours.
    "pass": ("o", palette.OWN),
    "invalid": ("s", palette.PLAIN),
    "error": ("^", palette.ALERTS["warning"]),
    "fail": ("X", palette.ALERTS["critical"]),
}


def failure_plot(sampled: SampledScenario, cases: Sequence[CaseResult]) -> str:
    """One parameter is plotted against the outcome. Of very many, those that best tell failures apart are shown."""
    keys = _most_telling(list(sampled.ranges), cases)
    size = max(len(keys) - 1, 1)
    height = 2.4 if len(keys) == 1 else max(4.5, 2.1 * size)
    with drawing(10.5, height) as figure:
        panels = figure.subplots(size, size, sharex="col", sharey="row", squeeze=False)
        for (row, column), axes in np.ndenumerate(panels):
            if column > row:
                axes.set_axis_off()
                continue
            up = keys[row + 1] if len(keys) > 1 else None
            _draw_pair(axes, sampled, cases, keys[column], up)
            if row == size - 1:
                axes.set_xlabel(_label(keys[column], cases))
            if column == 0 and up:
                axes.set_ylabel(_label(up, cases))
        figure.legend(
            *panels[0, 0].get_legend_handles_labels(), loc="upper right" if size > 1 else "outside right upper"
        )
        return embedded(figure, "png", "failures")


def _draw_pair(axes: Axes, sampled: SampledScenario, cases: Sequence[CaseResult], across: str, up: str | None) -> None:
    def scatter(shown: Sequence[CaseResult], **style: object) -> None:
        heights = [case.parameters[up] if up else case.status for case in shown]
        axes.scatter([case.parameters[across] for case in shown], heights, **style)  # type: ignore[arg-type]

    area = float(np.clip(12000 / len(cases) / len(sampled.ranges), 5, 40))
    for status, (marker, colour) in MARKERS.items():
        if shown := [case for case in cases if case.status == status][:MAX_POINTS]:
            is_pass = status == "pass"
            size = area if is_pass else 1.6 * area
            scatter(shown, s=size, marker=marker, color=colour, alpha=0.4 if is_pass else 0.9, lw=0, label=status)
    if sampled.worst is not None:
        scatter([sampled.worst], s=170, facecolors="none", edgecolors=palette.INK, lw=1.4, label="the worst")
    axes.set_xlim(_with_margin(*sampled.ranges[across]))
    if up:
        axes.set_ylim(_with_margin(*sampled.ranges[up]))
    else:
        axes.margins(y=0.4)


def _with_margin(low: float, high: float) -> tuple[float, float]:
    margin = 0.05 * (high - low)
    return low - margin, high + margin


def _label(key: str, cases: Sequence[CaseResult]) -> str:
    return one_line(", ".join(filter(None, (key, cases[0].units.get(key)))))[:40]


def _most_telling(keys: list[str], cases: Sequence[CaseResult]) -> list[str]:
    """In their own order. A parameter tells much if its values among the failures differ from those among all."""
    failures = [case for case in cases if not case.passed]
    if len(keys) <= MAX_PARAMETERS or not failures:
        return keys[:MAX_PARAMETERS]
    from scipy.stats import ks_2samp

    def difference(key: str) -> float:
        return float(ks_2samp([case.parameters[key] for case in failures], [case.parameters[key] for case in cases])[0])

    chosen = sorted(keys, key=difference)[-MAX_PARAMETERS:]
    return [key for key in keys if key in chosen]
