"""One HTML file that needs nothing else. Every value is escaped, and the page may load and run nothing."""

import base64
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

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
}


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


def embedded(figure: Figure, kind: Literal["svg", "png"]) -> str:
    """The figure as an address that holds it."""
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else None)
    return f"data:image/{'svg+xml' if kind == 'svg' else kind};base64,{base64.b64encode(data.getvalue()).decode()}"


def _number(value: float, decimals: int = 2, unit: str = "") -> str:
    return f"{value:,.{decimals}f}\N{NO-BREAK SPACE}{unit}".rstrip() if math.isfinite(value) else "–"
