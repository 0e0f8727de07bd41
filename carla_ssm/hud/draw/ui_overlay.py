"""What a picture shows of the program rather than of the world: the footer, messages, help, timeline and pages."""

import textwrap
from dataclasses import dataclass
from typing import NamedTuple

from carla_ssm.hud.draw.canvas import LONGEST_TEXT, Canvas, TextStyle
from carla_ssm.hud.draw.cards import draw_card
from carla_ssm.hud.draw.geometry import Area, arc
from carla_ssm.hud.draw.theme import ALERT_STYLES, MUTED, NIGHT, PANEL, RULE, TEXT
from carla_ssm.hud.view import View
from carla_ssm.risk.result import RANK, Level

FOOTER = 36.0
TIMELINE = 24.0
PAGE_WIDTH = 940.0
PAGE_HEIGHT = 460.0


class Key(NamedTuple):
    name: str
    action: str


class AlertSpan(NamedTuple):
    start: float  # s
    end: float
    level: Level


class Timeline(NamedTuple):
    start: float  # s
    end: float
    alerts: tuple[AlertSpan, ...]


@dataclass(frozen=True)
class UiOverlay:
    facts: tuple[str, ...] = ()  # for the footer
    hint: str = ""  # at its right end
    message: str = ""
    help: tuple[Key, ...] = ()  # shown if there is any
    timeline: Timeline | None = None
    zoom: float = 1.0
    cards: bool = True
    footer: bool = True
    alerts: bool = True  # If not, nothing shows that a monitor is running
    warning: bool = False  # Without `alerts`, the banner still shows for as long as a warning lasts


def draw_footer(canvas: Canvas, view: View, overlay: UiOverlay) -> None:
    height = FOOTER + (TIMELINE if overlay.timeline else 0)
    area = Area(0, canvas.area.bottom - height, canvas.area.width, height)
    canvas.panel(area, PANEL, 0.94)
    canvas.clear(RULE, area._replace(height=1))
    road = view.tick.road
    style = TextStyle(13, MUTED)
    baseline = area.bottom - 14
    facts = (road.name if road else "no map: road edges are not watched", f"model {view.model}", *overlay.facts)
    canvas.text(f"{view.tick.scene.time:.2f} s", 20, baseline, TextStyle(13))
    left = 36 + canvas.measure("0" * max(len(f"{view.tick.scene.time:.2f}"), 5) + " s", TextStyle(13))
    room = area.right - 44 - left - canvas.measure(overlay.hint, style)
    canvas.text(canvas.shorten("   ·   ".join(facts), style, room), left, baseline, style)
    canvas.text(overlay.hint, area.right - 20, baseline, style, "right")
    if overlay.timeline:
        _draw_timeline(canvas, overlay.timeline, view.tick.scene.time)


def timeline_track(window: Area) -> Area:
    return Area(20, window.bottom - FOOTER - 12, window.width - 40, 8)


def _draw_timeline(canvas: Canvas, timeline: Timeline, now: float) -> None:
    track = timeline_track(canvas.area)

    def across(time: float) -> float:
        return track.left + track.width * (time - timeline.start) / max(timeline.end - timeline.start, 1e-9)

    canvas.pill(track, RULE, radius=4)
    for alert in sorted(timeline.alerts, key=lambda alert: RANK[alert.level]):
        width = max(across(alert.end) - across(alert.start), 2)
        canvas.clear(ALERT_STYLES[alert.level].colour, Area(across(alert.start), track.top, width, track.height))
    canvas.fill(arc(across(now), track.centre[1], 9), PANEL)
    canvas.fill(arc(across(now), track.centre[1], 7), TEXT)


def draw_message(canvas: Canvas, message: str, free: Area) -> None:
    style = TextStyle(17)
    message = canvas.shorten(message, style, free.width - 36)
    width = canvas.measure(message, style) + 36
    canvas.pill(Area(free.centre[0] - width / 2, free.bottom - 38, width, 38), RULE, radius=19)
    canvas.text(message, free.centre[0], free.bottom - 13, style, "centre")


def draw_help(canvas: Canvas, keys: tuple[Key, ...]) -> None:
    canvas.panel(canvas.area, NIGHT, 0.6)
    rows = (len(keys) + 1) // 2
    x, y = canvas.area.centre
    area = Area(x - 440, y - 17 * rows - 34, 880, 34 * rows + 68)
    canvas.pill(area, PANEL, radius=10)
    inner = draw_card(canvas, area, "KEYS")
    for index, key in enumerate(keys):
        left = inner.left + index // rows * inner.width / 2
        top = inner.top + 32 + index % rows * 34
        width = canvas.measure(key.name, TextStyle(13, TEXT, True)) + 18
        canvas.pill(Area(left + 112 - width, top, width, 25), RULE, radius=5)
        canvas.text(key.name, left + 112 - width / 2, top + 17, TextStyle(13, TEXT, True), "centre")
        canvas.text(key.action, left + 126, top + 18, TextStyle(15))


def draw_page(canvas: Canvas, title: str, text: str, prompt: str) -> None:
    """Each line of the text is a paragraph. Its type is as large as fits."""
    canvas.clear(NIGHT)
    x, y = canvas.area.centre
    for size in range(28, 5, -2):
        lines = _wrapped(canvas, text, TextStyle(size))
        if len(lines) * 1.45 * size <= PAGE_HEIGHT:
            break
    top = y - len(lines) * 1.45 * size / 2
    canvas.text(title, x, top - 36, TextStyle(44, TEXT, True), "centre")
    for index, line in enumerate(lines, start=1):
        canvas.text(line, x, top + index * 1.45 * size, TextStyle(size), "centre")
    canvas.text(prompt, x, canvas.area.bottom - 60, TextStyle(22, MUTED), "centre")


def _wrapped(canvas: Canvas, text: str, style: TextStyle) -> list[str]:
    lines: list[str] = []
    for paragraph in filter(str.strip, text.splitlines()):
        sample = paragraph[:LONGEST_TEXT]
        fitting = int(len(sample) * PAGE_WIDTH / max(canvas.measure(sample, style), 1))
        lines += [*textwrap.wrap(paragraph, min(fitting, LONGEST_TEXT)), ""]
    return lines[:-1]
