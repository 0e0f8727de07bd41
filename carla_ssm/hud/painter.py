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
NO_OVERLAY = UiOverlay()


class Painter:
    """Draws the HUD for single ticks, at a `size` in pixels. It needs no display."""

    def __init__(self, size: tuple[int, int] = SIZE) -> None:
        self.canvas = Canvas(size)
        self._history = History()

    def draw(self, tick: Tick, monitor: Monitor, picture: Picture | None = None) -> pygame.Surface:
        """Draw the tick for its first ego, over a camera's `picture` if there is one.

        The ticks drawn before this one make the chart. The next picture overwrites the Surface that is returned.
        """
        self._history.add(tick)
        return self.paint(build_view(tick, tick.risks[0].ego if tick.risks else -1, monitor, self._history, picture))

    def save(self, path: str | Path) -> None:
        """Write the last picture as a PNG file."""
        with Path(path).open("wb") as file:
            pygame.image.save(self.canvas.surface, file, "png")

    def resize(self, size: tuple[int, int]) -> None:
        if size != self.canvas.surface.get_size():
            self.canvas = Canvas(size)

    def paint(self, view: View, overlay: UiOverlay = NO_OVERLAY) -> pygame.Surface:
        canvas = self.canvas
        bottom = canvas.area.height - FOOTER - (TIMELINE if overlay.timeline else 0)
        stage = Area(0, banner.HEIGHT, canvas.area.width, bottom - banner.HEIGHT)
        room = stage.inset(GAP)
        free = room._replace(left=room.left + LEFT_COLUMN, width=room.width - LEFT_COLUMN - RIGHT_COLUMN)
        self._draw_world(view, overlay, stage, free if overlay.cards else room)
        if overlay.cards:
            self._draw_cards(view, room)
        draw_footer(canvas, view, overlay)
        if overlay.message:
            draw_message(canvas, overlay.message, free.inset(6))
        if overlay.help:
            draw_help(canvas, overlay.help)
        banner.draw_banner(canvas, view)
        return canvas.opaque

    def _draw_world(self, view: View, overlay: UiOverlay, stage: Area, free: Area) -> None:
        canvas = self.canvas
        roadmap = map_of(view.tick.road) if view.tick.road else None
        if view.picture is not None and overlay.camera:
            draw_overlay(canvas, view, view.picture)
            inset = Area(stage.right - GAP - RIGHT_COLUMN, stage.top + GAP, RIGHT_COLUMN, min(stage.height - 236, 400))
            canvas.clear(NIGHT, inset)
            with canvas.clipped(inset):
                draw_birdseye(canvas, overhead(view, inset, overlay.zoom), view, roadmap)
            canvas.stroke(rounded(inset, 2), RULE, 2.0, closed=True)
        else:
            projection = overhead(view, stage, overlay.zoom)
            canvas.clear(NIGHT)
            with canvas.clipped(stage):
                draw_birdseye(canvas, projection, view, roadmap)
            draw_tags(canvas, projection, view, free)
            draw_scale(canvas, projection, stage.right - 2 * GAP, stage.top + 2.5 * GAP)

    def _draw_cards(self, view: View, room: Area) -> None:
        times = Area(room.left, room.top, LEFT_COLUMN, 182)
        threats = Area(room.left, times.bottom + GAP, LEFT_COLUMN, 170)
        height = min(room.bottom - threats.bottom - GAP, 260)
        draw_times(self.canvas, times, view)
        draw_threats(self.canvas, threats, view)
        draw_chart(self.canvas, Area(room.left, threats.bottom + GAP, LEFT_COLUMN, height), view)
        draw_vehicle(self.canvas, Area(room.right - RIGHT_COLUMN, room.bottom - 194, RIGHT_COLUMN, 194), view)
