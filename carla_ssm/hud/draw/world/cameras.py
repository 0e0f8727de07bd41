"""The cameras of a source that has none: behind the ego, at the driver's eyes, and in the mirrors."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from carla_ssm.hud.draw.birdseye import smoothed_motion
from carla_ssm.hud.draw.camera_overlay import FramedThreats, draw_brackets, draw_forecasts, frame_of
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
MIRROR_FOCAL = 310.0  # units, so that the middle mirror takes in 56°
SIDE_MIRROR_FROM = 100.0  # units from straight behind, so that a side mirror takes in 18° to 49°
ZOOM_RANGE = (0.7, 2.0)  # of the driver's view, which is then 119° to 62° wide
WIDEST = 16 / 9  # A wider window sees more to the sides, and not less above and below.


class Cameras:
    """They need an ego that has a position."""

    def __init__(self) -> None:
        self._renderer = lru_cache(maxsize=2)(Renderer)  # by size: the window's and the mirrors'

    def draw_world(self, canvas: Canvas, view: View, bottom: float, zoom: float) -> Perspective:
        """Cover the canvas down to `bottom` with the world, and with the forecasts that lie on its road."""
        renderer = self._renderer(canvas.surface.get_size())
        viewpoint = view.seen_from
        mount = _mount(view, viewpoint)
        widening = max(canvas.area.width / canvas.area.height / WIDEST, 1.0)
        if viewpoint == "driver":
            widening /= min(max(zoom, ZOOM_RANGE[0]), ZOOM_RANGE[1])
        mount = mount._replace(fov=2 * math.atan(widening * math.tan(mount.fov / 2)))
        heading = smoothed_motion(view)[1] if viewpoint == "chase" else float(view.ego["heading"][0])
        picture = _aim(renderer, view, mount, heading, view.glance if viewpoint == "driver" else 0.0)
        area = canvas.area._replace(height=bottom)
        rows = canvas.pixels(area).height
        renderer.render(picture, _world(picture, view, VISIBILITY, shows_ego=viewpoint == "chase"), VISIBILITY, rows)
        np.bitwise_or(renderer.image[:rows], OPAQUE, out=canvas.bgra[:rows])
        draw_forecasts(canvas, GroundPerspective(canvas.area, picture, renderer), view, area)
        restore_foreground(renderer.image[:rows], canvas.bgra)
        return Perspective(canvas.area, picture)

    def draw_mirrors(self, canvas: Canvas, view: View, areas: tuple[Area, Area, Area], framed: FramedThreats) -> None:
        """Each shows a part of one wide picture of what is behind, which takes a third of the time that three would."""
        left, middle, right = areas
        reach = SIDE_MIRROR_FROM + left.width  # units to either side
        rear = Area(0, 0, 2 * reach, left.height)
        renderer = self._renderer(canvas.pixels(rear.inset(-1)).size)
        mount = _mount(view, "driver")._replace(left=0.0, pitch=0.0, fov=2 * math.atan(reach / MIRROR_FOCAL))
        picture = _aim(renderer, view, mount, float(view.ego["heading"][0]), math.pi)
        renderer.render(picture, _world(picture, view, MIRROR_VISIBILITY, shows_ego=False), MIRROR_VISIBILITY)
        starts = (0.0, reach - middle.width / 2, rear.width - right.width)
        for area, start in zip(areas, starts, strict=True):
            if framed.is_clear(area):
                whole = rear._replace(left=area.left - start, top=area.centre[1] - rear.height / 2)
                _draw_mirror(canvas, view, area, whole, picture)


def _draw_mirror(canvas: Canvas, view: View, area: Area, whole: Area, picture: Picture) -> None:
    """`whole` is where all of the picture would lie."""
    rect = canvas.pixels(area)
    origin = canvas.pixels(whole)
    flipped = picture.bgra.view(np.uint32)[rect.top - origin.top :, ::-1, 0][:, rect.left - origin.left :]
    glass = canvas.bgra[rect.top : rect.bottom, rect.left : rect.right]
    rows, columns = np.minimum(glass.shape, flipped.shape)
    glass[:rows, :columns] = flipped[:rows, :columns] | OPAQUE
    projection = Perspective(whole, picture)
    with canvas.clipped(area):
        for mark in view.marks:
            if len(mark.row):
                frame = frame_of(projection, mark)
                if shown := area.overlap(frame._replace(left=whole.left + whole.right - frame.right)):
                    draw_brackets(canvas, shown, mark)
    canvas.stroke(rounded(area.inset(-1), 9), PANEL, 8.0, closed=True)


def warm_up_cameras() -> None:
    """Compile the kernels now, so that no picture has to."""
    renderer = Renderer((2, 2))
    picture = renderer.aim(np.zeros(3), 0.0, 0.0, 1.0)
    renderer.render(picture, surroundings(None, picture, 1.0, 0.0), 1.0)
    restore_foreground(renderer.image, renderer.image)


def _mount(view: View, viewpoint: Viewpoint) -> CameraMount:
    return camera_mount(viewpoint, view.ego["length"][0], view.ego["width"][0], heights(view.ego)[0])


def _aim(renderer: Renderer, view: View, mount: CameraMount, heading: float, turn: float) -> Picture:
    """The camera is mounted along `heading`, and turned from there to the left [rad]."""
    pitch = float(pitches(view.ego)[0])
    position = np.array([mount.ahead, mount.left, mount.up, 1.0]) @ poses(positions(view.ego), heading, pitch)[0]
    return renderer.aim(position, heading + turn, pitch * math.cos(turn) + mount.pitch, mount.fov)


def _world(picture: Picture, view: View, visibility: float, shows_ego: bool) -> Iterator[Instances]:
    rows = view.actors
    is_shown = in_sight(picture, positions(rows), np.hypot(rows["length"], rows["width"]), visibility)
    if not shows_ego:
        is_shown &= rows["id"] != view.risk.ego
    yield from surroundings(view.tick.road, picture, visibility, level=view.ego["z"][0])
    yield from signal_models(view.tick.road, view.tick.scene.signals, picture, visibility)
    yield from traffic(rows.compress(is_shown), view.tick.scene.time)
