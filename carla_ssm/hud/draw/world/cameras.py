"""The cameras of a source that has none: behind the ego, at the driver's eyes, and in the mirror."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from carla_ssm.hud.draw.birdseye import smoothed_motion
from carla_ssm.hud.draw.camera_overlay import draw_brackets, draw_forecasts, frame_of
from carla_ssm.hud.draw.canvas import OPAQUE, Canvas
from carla_ssm.hud.draw.geometry import Area, positions, rounded
from carla_ssm.hud.draw.projection import Perspective
from carla_ssm.hud.draw.theme import PANEL
from carla_ssm.hud.draw.world.mesh import Instances, poses
from carla_ssm.hud.draw.world.raster import restore_foreground
from carla_ssm.hud.draw.world.renderer import GroundPerspective, Renderer
from carla_ssm.hud.draw.world.scenery import in_sight, surroundings
from carla_ssm.hud.draw.world.signals import signal_models
from carla_ssm.hud.draw.world.traffic import heights, pitches, traffic
from carla_ssm.hud.view import View
from carla_ssm.sources.picture import CameraMount, Picture, Viewpoint, camera_mount

VISIBILITY = 340.0  # m
MIRROR_VISIBILITY = 150.0  # m
MIRROR_FOV = math.radians(56)
WIDEST = 16 / 9  # A wider window sees more to the sides, and not less above and below.


class Cameras:
    """They need an ego that has a position."""

    def __init__(self) -> None:
        self._renderer = lru_cache(maxsize=2)(Renderer)  # by size: the window's and the mirror's

    def draw_world(self, canvas: Canvas, view: View, bottom: float) -> Perspective:
        """Cover the canvas down to `bottom` with the world, and with the forecasts that lie on its road."""
        renderer = self._renderer(canvas.surface.get_size())
        viewpoint = view.seen_from
        mount = _mount(view, viewpoint)
        widening = max(canvas.area.width / canvas.area.height / WIDEST, 1.0)
        mount = mount._replace(fov=2 * math.atan(widening * math.tan(mount.fov / 2)))
        heading = smoothed_motion(view)[1] if viewpoint == "chase" else float(view.ego["heading"][0])
        picture = _aim(renderer, view, mount, heading)
        area = canvas.area._replace(height=bottom)
        rows = canvas.pixels(area).height
        renderer.render(picture, _world(picture, view, VISIBILITY, shows_ego=viewpoint == "chase"), VISIBILITY, rows)
        np.bitwise_or(renderer.image[:rows], OPAQUE, out=canvas.bgra[:rows])
        draw_forecasts(canvas, GroundPerspective(canvas.area, picture, renderer), view, area)
        restore_foreground(renderer.image[:rows], canvas.bgra)
        return Perspective(canvas.area, picture)

    def draw_mirror(self, canvas: Canvas, view: View, area: Area) -> None:
        rect = canvas.pixels(area)
        renderer = self._renderer(rect.size)
        mount = _mount(view, "driver")._replace(left=0.0, pitch=0.0, fov=MIRROR_FOV)
        ahead = _aim(renderer, view, mount, float(view.ego["heading"][0]))
        picture = ahead._replace(heading=ahead.heading + math.pi, pitch=-ahead.pitch)
        renderer.render(picture, _world(picture, view, MIRROR_VISIBILITY, shows_ego=False), MIRROR_VISIBILITY)
        canvas.bgra[rect.top : rect.bottom, rect.left : rect.right] = renderer.image[:, ::-1] | OPAQUE
        projection = Perspective(area, picture)
        with canvas.clipped(area):
            for mark in view.marks:
                if len(mark.row) and area.holds(*(frame := frame_of(projection, mark)).centre):
                    draw_brackets(canvas, frame._replace(left=area.left + area.right - frame.right), mark)
        canvas.stroke(rounded(area.inset(-1), 9), PANEL, 8.0, closed=True)


def warm_up_cameras() -> None:
    """Compile the kernels now, so that no picture has to."""
    renderer = Renderer((2, 2))
    picture = renderer.aim(np.zeros(3), 0.0, 0.0, 1.0)
    renderer.render(picture, surroundings(None, picture, 1.0, 0.0), 1.0)
    restore_foreground(renderer.image, renderer.image)


def _mount(view: View, viewpoint: Viewpoint) -> CameraMount:
    return camera_mount(viewpoint, view.ego["length"][0], view.ego["width"][0], heights(view.ego)[0])


def _aim(renderer: Renderer, view: View, mount: CameraMount, heading: float) -> Picture:
    pitch = float(pitches(view.ego)[0])
    position = np.array([mount.ahead, mount.left, mount.up, 1.0]) @ poses(positions(view.ego), heading, pitch)[0]
    return renderer.aim(position, heading, pitch + mount.pitch, mount.fov)


def _world(picture: Picture, view: View, visibility: float, shows_ego: bool) -> Iterator[Instances]:
    rows = view.actors
    is_shown = in_sight(picture, positions(rows), np.hypot(rows["length"], rows["width"]), visibility)
    if not shows_ego:
        is_shown &= rows["id"] != view.risk.ego
    yield from surroundings(view.tick.road, picture, visibility, level=view.ego["z"][0])
    yield from signal_models(view.tick.road, view.tick.scene.signals, picture, visibility)
    yield from traffic(rows.compress(is_shown), view.tick.scene.time)
