"""Lays out one picture of the HUD, off screen."""

from dataclasses import replace
from pathlib import Path

import pygame

from carla_ssm.hud.draw import banner, head_up
from carla_ssm.hud.draw.birdseye import draw_birdseye, draw_scale, draw_tags, overhead
from carla_ssm.hud.draw.camera_overlay import FramedThreats, draw_forecasts, draw_marks, draw_picture, over_the_roof
from carla_ssm.hud.draw.camera_road import draw_road
from carla_ssm.hud.draw.canvas import Canvas
from carla_ssm.hud.draw.cards import draw_threats, draw_times, draw_vehicle
from carla_ssm.hud.draw.chart import draw_chart
from carla_ssm.hud.draw.geometry import Area, rounded
from carla_ssm.hud.draw.roadmap import RoadMap, map_of
from carla_ssm.hud.draw.signals import NEXT_SIZE, draw_next, draw_over_picture
from carla_ssm.hud.draw.theme import NIGHT, RULE
from carla_ssm.hud.draw.ui_overlay import FOOTER, TIMELINE, UiOverlay, draw_footer, draw_help, draw_message
from carla_ssm.hud.draw.world.cameras import Cameras
from carla_ssm.hud.history import History
from carla_ssm.hud.size import SIZE
from carla_ssm.hud.view import View, build_view
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.result import WARNING_LEVELS
from carla_ssm.risk.tick import Tick
from carla_ssm.sources.picture import Picture, read_viewpoint

GAP = 14.0
LEFT_COLUMN = 324.0
RIGHT_COLUMN = 250.0
NO_OVERLAY = UiOverlay()


class Painter:
    """Draws the HUD for single ticks, at a `size` in pixels. It needs no display.

    `view` is `top`, `chase` or `driver`. By default it is `chase` over a camera's picture, and otherwise `top`.
    """

    def __init__(self, size: tuple[int, int] = SIZE, view: str | None = None) -> None:
        self.canvas = Canvas(size)
        self._viewpoint = read_viewpoint(view)
        self._cameras = Cameras()
        self._history = History()

    def draw(self, tick: Tick, monitor: Monitor, picture: Picture | None = None) -> pygame.Surface:
        """Draw the tick for its first ego, over a camera's `picture` if there is one.

        The ticks drawn before this one make the chart. The next picture overwrites the Surface that is returned.
        """
        self._history.add(tick)
        view = build_view(tick, tick.risks[0].ego if tick.risks else -1, monitor, self._history, picture)
        return self.paint(replace(view, viewpoint=self._viewpoint))

    def save(self, path: str | Path) -> None:
        """Write the last picture as a PNG file."""
        with Path(path).open("wb") as file:
            pygame.image.save(self.canvas.surface, file, "png")

    def resize(self, size: tuple[int, int]) -> None:
        if size != self.canvas.surface.get_size():
            self.canvas = Canvas(size)

    def paint(self, view: View, overlay: UiOverlay = NO_OVERLAY) -> pygame.Surface:
        canvas = self.canvas
        stage = canvas.area
        if overlay.footer:
            stage = stage._replace(height=stage.height - FOOTER - (TIMELINE if overlay.timeline else 0))
        has_banner = overlay.alerts or (overlay.warning and view.risk.alert in WARNING_LEVELS)
        announced = view if overlay.alerts else view.with_warning_alone()
        if not overlay.alerts:
            view = view.without_alerts()
        if view.seen_from == "driver":
            if view.glance and len(view.ego):
                view = replace(view, picture=None)  # A source's camera looks only ahead.
            self._draw_from_seat(view, overlay, stage)
        else:
            self._draw_from_outside(view, overlay, stage)
        if overlay.footer:
            draw_footer(canvas, view, overlay)
        if overlay.help:
            draw_help(canvas, overlay.help)
        if has_banner:
            is_seated = view.seen_from == "driver"
            area = head_up.banner_area(stage) if is_seated else canvas.area._replace(height=banner.HEIGHT)
            has_gauge = is_seated and overlay.cards and overlay.alerts
            banner.draw_banner(canvas, head_up.with_one_time(announced) if has_gauge else announced, area)
        return canvas.opaque

    def _draw_from_seat(self, view: View, overlay: UiOverlay, stage: Area) -> None:
        canvas = self.canvas
        framed = self._draw_in_perspective(view, head_up.banner_area(stage).top, overlay.zoom)
        if view.picture is None:
            head_up.draw_dashboard(canvas, stage)
            self._cameras.draw_mirrors(canvas, view, head_up.mirror_areas(stage), framed)
        head_up.draw_pointers(canvas, stage, view, framed)
        if overlay.cards:
            head_up.draw_speed(canvas, stage, view)
            next_signal = head_up.signal_area(stage)
            if framed.is_clear(next_signal):
                draw_next(canvas, next_signal.right, next_signal.top, view)
        if overlay.cards and overlay.alerts:
            head_up.draw_time(canvas, stage, view)
        if overlay.message and framed.is_clear(head_up.message_area(stage)):
            draw_message(canvas, overlay.message, head_up.message_area(stage))

    def _draw_from_outside(self, view: View, overlay: UiOverlay, stage: Area) -> None:
        stage = stage._replace(top=banner.HEIGHT, height=stage.height - banner.HEIGHT)
        room = stage.inset(GAP)
        free = room._replace(left=room.left + LEFT_COLUMN, width=room.width - LEFT_COLUMN - RIGHT_COLUMN)
        if view.seen_from == "top":
            self._draw_from_above(view, overlay.zoom, stage, free if overlay.cards else room)
        else:
            self._draw_in_perspective(view, self.canvas.area.bottom)
        if view.seen_from == "chase" and overlay.alerts:
            self._draw_inset(view, overlay.zoom, stage)
        if overlay.cards and overlay.alerts:
            self._draw_cards(view, room)
        elif overlay.cards:
            head_up.draw_speed(self.canvas, stage, view)
        if overlay.message:
            draw_message(self.canvas, overlay.message, free.inset(6))

    def _draw_in_perspective(self, view: View, bottom: float, zoom: float = 1.0) -> FramedThreats:
        """Below `bottom` is the dashboard."""
        if view.picture is None:
            projection = self._cameras.draw_world(self.canvas, view, bottom, zoom)
        else:
            projection = draw_picture(self.canvas, view.picture)
            if view.picture.is_unmarked:
                with self.canvas.clipped(projection.area._replace(height=bottom)):
                    draw_road(self.canvas, projection, view)
            draw_over_picture(self.canvas, projection, view)
            is_seated = view.seen_from == "driver"
            ribbon_area = projection.area._replace(height=bottom) if is_seated else over_the_roof(projection, view)
            draw_forecasts(self.canvas, projection, view, ribbon_area)
        return draw_marks(self.canvas, projection, view)

    def _draw_from_above(self, view: View, zoom: float, stage: Area, free: Area) -> None:
        canvas = self.canvas
        projection = overhead(view, stage, zoom)
        canvas.clear(NIGHT)
        with canvas.clipped(stage):
            draw_birdseye(canvas, projection, view, _roadmap(view))
        draw_tags(canvas, projection, view, free)
        draw_scale(canvas, projection, stage.right - 2 * GAP, stage.top + 2.5 * GAP)

    def _draw_inset(self, view: View, zoom: float, stage: Area) -> None:
        canvas = self.canvas
        inset = Area(stage.right - GAP - RIGHT_COLUMN, stage.top + GAP, RIGHT_COLUMN, min(stage.height - 236, 400))
        canvas.clear(NIGHT, inset)
        with canvas.clipped(inset):
            draw_birdseye(canvas, overhead(view, inset, zoom), view, _roadmap(view))
        canvas.stroke(rounded(inset, 2), RULE, 2.0, closed=True)

    def _draw_cards(self, view: View, room: Area) -> None:
        times = Area(room.left, room.top, LEFT_COLUMN, 182)
        threats = Area(room.left, times.bottom + GAP, LEFT_COLUMN, 170)
        height = min(room.bottom - threats.bottom - GAP, 260)
        draw_next(self.canvas, times.right + GAP + NEXT_SIZE[0], room.top, view)
        draw_times(self.canvas, times, view)
        draw_threats(self.canvas, threats, view)
        draw_chart(self.canvas, Area(room.left, threats.bottom + GAP, LEFT_COLUMN, height), view)
        draw_vehicle(self.canvas, Area(room.right - RIGHT_COLUMN, room.bottom - 194, RIGHT_COLUMN, 194), view)


def _roadmap(view: View) -> RoadMap | None:
    return map_of(view.tick.road) if view.tick.road else None
