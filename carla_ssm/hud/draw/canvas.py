"""One block of pixels, on which Agg draws anti-aliased shapes and pygame draws text."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path as File
from typing import Any, Literal, NamedTuple, cast

import matplotlib
import numpy as np
import pygame
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox
from numpy.typing import ArrayLike, NDArray

from carla_ssm.hud.draw.geometry import Area, Points, rounded
from carla_ssm.hud.draw.theme import MUTED, RULE, TEXT, Colour
from carla_ssm.textfiles import one_line

LEAST_ROOM = (1120, 720)  # units that the layout needs; a unit is a pixel at 1280×720
LONGEST_TEXT = 200  # characters
ALIGNMENTS = {"left": 0.0, "centre": 0.5, "right": 1.0}
OPAQUE = np.uint32(0xFF000000)  # the alpha of a BGRA pixel
FONTS = File(matplotlib.get_data_path()) / "fonts" / "ttf"


class TextStyle(NamedTuple):
    size: float
    colour: Colour = TEXT
    bold: bool = False


NOTE = TextStyle(12, MUTED)


class Canvas:
    """Positions and sizes are in units, which grow with the window, and y points down."""

    def __init__(self, size: tuple[int, int]) -> None:
        pygame.font.init()
        self.scale = min(size[0] / LEAST_ROOM[0], size[1] / LEAST_ROOM[1])  # pixels a unit
        self.area = Area(0, 0, size[0] / self.scale, size[1] / self.scale)
        self._agg = cast(Any, RendererAgg)(*size, 72)  # Its methods have no type annotations.
        self.surface = pygame.image.frombuffer(self._agg.buffer_rgba(), size, "BGRA")
        self.opaque = pygame.image.frombuffer(self._agg.buffer_rgba(), size, "BGRA")  # The same, but quick to copy.
        self.opaque.set_alpha(None)
        self.bgra = np.asarray(self._agg.buffer_rgba()).view("<u4")[..., 0]  # The same, by row and column.
        self._to_pixels = np.array([[self.scale, 0, 0], [0, -self.scale, size[1]], [0, 0, 1]])
        self._transform = Affine2D(self._to_pixels)
        self._pen = self._agg.new_gc()
        self._pen.set_snap(False)
        self._font = lru_cache(maxsize=None)(self._load_font)
        self._text_image = lru_cache(maxsize=512)(self._render_text)
        self._panel = lru_cache(maxsize=16)(self._render_panel)

    def clear(self, colour: Colour, area: Area | None = None) -> None:
        self.surface.fill(colour, self.pixels(area or self.area))

    def show(self, image: pygame.Surface) -> None:
        """Cover the canvas with an image, centred, whatever its alpha says."""
        image.set_alpha(None)
        self.surface.blit(image, image.get_rect(center=self.surface.get_rect().center))
        self.bgra |= OPAQUE

    def fill(self, shapes: ArrayLike | Path, colour: Colour, alpha: float = 1.0, matrix: Points | None = None) -> None:
        """One polygon, (polygons, corners, 2), or a Path that `matrix` takes to units."""
        self._pen.set_linewidth(0)
        self._agg.draw_path(self._pen, _as_path(shapes, False), self._transform_for(matrix), _agg_colour(colour, alpha))

    def stroke(
        self,
        lines: ArrayLike | Path,
        colour: Colour,
        width: float = 1.0,
        alpha: float = 1.0,
        *,
        closed: bool = False,
        dashed: bool = False,
        matrix: Points | None = None,
    ) -> None:
        self._pen.set_linewidth(width * self.scale)
        self._pen.set_foreground(_agg_colour(colour, alpha), isRGBA=True)
        self._pen.set_dashes(0, [4 * self.scale, 3 * self.scale] if dashed else None)
        self._agg.draw_path(self._pen, _as_path(lines, closed), self._transform_for(matrix))

    def pill(self, area: Area, colour: Colour, alpha: float = 1.0, radius: float = 6.0) -> None:
        self.fill(rounded(area, radius), colour, alpha)

    def panel(self, area: Area, colour: Colour, alpha: float, radius: float = 0.0) -> None:
        """A translucent sheet, with a rim if it is rounded. pygame blends large areas faster than Agg."""
        rect = self.pixels(area)
        self.surface.blit(self._panel(rect.size, (*colour, round(255 * alpha)), radius), rect)

    def text(
        self,
        words: str,
        x: float,
        baseline: float,
        style: TextStyle,
        align: Literal["left", "centre", "right"] = "left",
    ) -> float:
        """Returns where the text ends on the right."""
        image = self._text_image(words, style)
        left = x * self.scale - image.get_width() * ALIGNMENTS[align]
        top = baseline * self.scale - self._font(style.size, style.bold).get_ascent()
        self.surface.blit(image, (round(left), round(top)))
        return (left + image.get_width()) / self.scale

    def measure(self, words: str, style: TextStyle) -> float:
        return self._text_image(words, style).get_width() / self.scale

    def shorten(self, words: str, style: TextStyle, room: float) -> str:
        words = words[:LONGEST_TEXT]
        while len(words) > 1 and (width := self.measure(words, style)) > room:
            kept = min(int(len(words) * room / width), len(words) - 2)
            words = words[: max(kept, 0)].rstrip() + "…"
        return words

    @contextmanager
    def clipped(self, area: Area) -> Iterator[None]:
        rect = self.pixels(area)
        height = self.surface.get_height()
        self.surface.set_clip(rect)
        self._pen.set_clip_rectangle(Bbox.from_bounds(rect.left, height - rect.bottom, *rect.size))
        try:
            yield
        finally:
            self.surface.set_clip(None)
            self._pen.set_clip_rectangle(None)

    def pixels(self, area: Area) -> pygame.Rect:
        left, top, right, bottom = (
            int(side * self.scale + 0.5) for side in (area.left, area.top, area.right, area.bottom)
        )
        return pygame.Rect(left, top, max(right - left, 1), max(bottom - top, 1))

    def _transform_for(self, matrix: Points | None) -> Affine2D:
        return self._transform if matrix is None else Affine2D(self._to_pixels @ matrix)

    def _load_font(self, size: float, bold: bool) -> pygame.font.Font:
        name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
        return pygame.font.Font(str(FONTS / name), max(round(size * self.scale), 4))

    def _render_text(self, words: str, style: TextStyle) -> pygame.Surface:
        font = self._font(style.size, style.bold)
        words = one_line(words[:LONGEST_TEXT])
        return font.render(words if font.size(words)[0] else " ", True, style.colour)

    def _render_panel(self, size: tuple[int, int], colour: tuple[int, ...], radius: float) -> pygame.Surface:
        oversampling = 3 if radius else 1  # Corners are drawn large and then shrunk, which smooths them.
        sheet = pygame.Surface((oversampling * size[0], oversampling * size[1]), pygame.SRCALPHA)
        corner = round(oversampling * radius * self.scale)
        pygame.draw.rect(sheet, colour, sheet.get_rect(), border_radius=corner)
        if radius:
            pygame.draw.rect(sheet, RULE, sheet.get_rect(), oversampling * max(round(self.scale), 1), corner)
        return pygame.transform.smoothscale(sheet, size)


def _agg_colour(colour: Colour, alpha: float) -> tuple[float, float, float, float]:
    """Agg writes RGBA, but screens and CARLA's cameras use BGRA, so red and blue are swapped."""
    return colour[2] / 255, colour[1] / 255, colour[0] / 255, alpha


def _as_path(shapes: ArrayLike | Path, closed: bool) -> Path:
    if isinstance(shapes, Path):
        return shapes
    points = np.asarray(shapes, float)
    if closed:
        points = np.concatenate([points, points[..., :1, :]], axis=-2)
    return Path(points.reshape(-1, 2), _codes(points.shape[:-1], closed) if closed or points.ndim > 2 else None)


@lru_cache(maxsize=1024)
def _codes(shape: tuple[int, ...], closed: bool) -> NDArray[np.uint8]:
    codes = np.full(shape, Path.LINETO, np.uint8)
    codes[..., :1] = Path.MOVETO
    if closed:
        codes[..., -1:] = Path.CLOSEPOLY
    return codes.ravel()
