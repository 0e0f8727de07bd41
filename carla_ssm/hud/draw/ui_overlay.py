"""What a picture shows of the program rather than of the world: the footer, messages, the help and the timeline."""

from dataclasses import dataclass
from typing import NamedTuple

from carla_ssm.hud.draw.canvas import Canvas, TextStyle
from carla_ssm.hud.draw.cards import draw_card
from carla_ssm.hud.draw.geometry import Area, arc
from carla_ssm.hud.draw.theme import ALERT_STYLES, MUTED, NIGHT, PANEL, RULE, TEXT
from carla_ssm.hud.view import View
from carla_ssm.risk.result import RANK, Level

FOOTER = 36.0
TIMELINE = 24.0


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
