"""One HTML file that needs nothing else. Every value is escaped, and the page may load and run nothing."""

import base64
import io
import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal, NamedTuple

import jinja2
import matplotlib
from matplotlib.figure import Figure

from carla_ssm import __version__
from carla_ssm.report import palette, words

_STYLE = {
    "font.size": 10,
    "text.color": palette.INK,
    "text.parse_math": False,  # A user's $ is a dollar.
    "axes.edgecolor": palette.RULE,
    "axes.labelcolor": palette.MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "grid.color": palette.RULE,
    "xtick.color": palette.MUTED,
    "ytick.color": palette.MUTED,
    "legend.frameon": False,
    "svg.hashsalt": "carla-ssm",
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
}


class SavedCharts(NamedTuple):
    format: str  # pdf or svg
    files: dict[str, bytes]  # by name


_saved: ContextVar[SavedCharts | None] = ContextVar("saved", default=None)


@contextmanager
def saving_charts(saved: SavedCharts | None) -> Iterator[None]:
    """Each figure that is embedded meanwhile is also put in `saved`."""
    token = _saved.set(saved)
    try:
        yield
    finally:
        _saved.reset(token)


def render(template: str, **values: Any) -> str:
    loader = jinja2.PackageLoader("carla_ssm.report")
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    pages.filters.update(number=_number, seconds=words.seconds, counted=words.count)
    pages.globals.update(words=words)
    return pages.get_template(template).render(version=__version__, **values)


@contextmanager
def drawing(width: float, height: float, margins: bool = True) -> Iterator[Figure]:
    """A figure [inches] in the report's style."""
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        yield Figure(figsize=(width, height), layout="constrained" if margins else None)


def embedded(figure: Figure, kind: Literal["svg", "png"], name: str) -> str:
    """The figure as an address that holds it."""
    if saved := _saved.get():
        names = (f"{name}{f'-{count}' if count > 1 else ''}.{saved.format}" for count in itertools.count(1))
        file = io.BytesIO()
        figure.savefig(file, format=saved.format, dpi=300)
        saved.files[next(each for each in names if each not in saved.files)] = file.getvalue()
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else None)
    return f"data:image/{'svg+xml' if kind == 'svg' else kind};base64,{base64.b64encode(data.getvalue()).decode()}"


def _number(value: float, decimals: int = 2, unit: str = "") -> str:
    return f"{value:,.{decimals}f}\N{NO-BREAK SPACE}{unit}".rstrip() if math.isfinite(value) else "–"
