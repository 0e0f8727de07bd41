"""Lays out one picture of the HUD, off screen."""

from pathlib import Path

import pygame

from carla_ssm.hud.draw import banner
from carla_ssm.hud.draw.birdseye import draw_birdseye, draw_scale, draw_tags, overhead
from carla_ssm.hud.draw.camera_overlay import draw_overlay
from carla_ssm.hud.draw.canvas import Canvas
from carla_ssm.hud.draw.cards import draw_threats, draw_times, draw_vehicle
from carla_ssm.hud.draw.chart import draw_chart
from carla_ssm.hud.draw.geometry import Area, rounded
from carla_ssm.hud.draw.roadmap import map_of
from carla_ssm.hud.draw.theme import NIGHT, RULE
from carla_ssm.hud.draw.ui_overlay import FOOTER, TIMELINE, UiOverlay, draw_footer, draw_help, draw_message
from carla_ssm.hud.history import History
from carla_ssm.hud.view import View, build_view
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.tick import Tick
from carla_ssm.sources.picture import Picture

SIZE = (1280, 720)
GAP = 14.0
LEFT_COLUMN = 324.0
RIGHT_COLUMN = 250.0
PLAIN = UiOverlay()


class Painter:
    """Needs no display. `Painter().draw(tick, monitor)` gives a pygame Surface, which the next picture overwrites."""

    def __init__(self, size: tuple[int, int] = SIZE) -> None:
        self.canvas = Canvas(size)
        self._history = History()

    def draw(self, tick: Tick, monitor: Monitor, picture: Picture | None = None) -> pygame.Surface:
        """The first ego's view. The ticks drawn before this one make the chart."""
        self._history.add(tick)
        return self.paint(build_view(tick, tick.risks[0].ego if tick.risks else -1, monitor, self._history, picture))

    def save(self, path: str | Path) -> None:
        """Write the last picture as a PNG file."""
        with Path(path).open("wb") as file:
            pygame.image.save(self.canvas.surface, file, "png")

    def resize(self, size: tuple[int, int]) -> None:
        if size != self.canvas.surface.get_size():
            self.canvas = Canvas(size)

    def paint(self, outlook: View, chrome: UiOverlay = PLAIN) -> pygame.Surface:
        canvas = self.canvas
        bottom = canvas.area.height - FOOTER - (TIMELINE if chrome.timeline else 0)
        stage = Area(0, banner.HEIGHT, canvas.area.width, bottom - banner.HEIGHT)
        room = stage.inset(GAP)
        free = room._replace(left=room.left + LEFT_COLUMN, width=room.width - LEFT_COLUMN - RIGHT_COLUMN)
        self._draw_world(outlook, chrome, stage, free if chrome.cards else room)
        if chrome.cards:
            self._draw_cards(outlook, room)
        draw_footer(canvas, outlook, chrome)
        if chrome.message:
            draw_message(canvas, chrome.message, free.inset(6))
        if chrome.help:
            draw_help(canvas, chrome.help)
        banner.draw_banner(canvas, outlook)
        return canvas.opaque

    def _draw_world(self, outlook: View, chrome: UiOverlay, stage: Area, free: Area) -> None:
        canvas = self.canvas
        roadmap = map_of(outlook.tick.road) if outlook.tick.road else None
        if outlook.picture is not None and chrome.camera:
            draw_overlay(canvas, outlook, outlook.picture)
            inset = Area(stage.right - GAP - RIGHT_COLUMN, stage.top + GAP, RIGHT_COLUMN, min(stage.height - 236, 400))
            canvas.clear(NIGHT, inset)
            with canvas.clipped(inset):
                draw_birdseye(canvas, overhead(outlook, inset, chrome.zoom), outlook, roadmap)
            canvas.stroke(rounded(inset, 2), RULE, 2.0, closed=True)
        else:
            lens = overhead(outlook, stage, chrome.zoom)
            canvas.clear(NIGHT)
            with canvas.clipped(stage):
                draw_birdseye(canvas, lens, outlook, roadmap)
            draw_tags(canvas, lens, outlook, free)
            draw_scale(canvas, lens, stage.right - 2 * GAP, stage.top + 2.5 * GAP)

    def _draw_cards(self, outlook: View, room: Area) -> None:
        times = Area(room.left, room.top, LEFT_COLUMN, 182)
        threats = Area(room.left, times.bottom + GAP, LEFT_COLUMN, 170)
        height = min(room.bottom - threats.bottom - GAP, 260)
        draw_times(self.canvas, times, outlook)
        draw_threats(self.canvas, threats, outlook)
        draw_chart(self.canvas, Area(room.left, threats.bottom + GAP, LEFT_COLUMN, height), outlook)
        draw_vehicle(self.canvas, Area(room.right - RIGHT_COLUMN, room.bottom - 194, RIGHT_COLUMN, 194), outlook)
