"""The window, and the keys that every use of it has. All of its calls must come from one thread."""

import os
import time
from collections.abc import Iterator
from dataclasses import replace

import pygame

from carla_ssm.errors import InputError
from carla_ssm.hud.draw.ui_overlay import Key, Timeline, UiOverlay, draw_page
from carla_ssm.hud.glance import Glance
from carla_ssm.hud.painter import Painter
from carla_ssm.hud.size import SIZE, SMALLEST, Size
from carla_ssm.hud.tone import Tone
from carla_ssm.hud.view import View
from carla_ssm.sources.picture import VIEWPOINTS, Viewpoint

FRAME = 1 / 60  # s
MESSAGE_TIME = 2.5  # s
ZOOM_STEP = 1.25
ZOOM_RANGE = (0.2, 4.0)
HEADLESS_DRIVERS = ("offscreen", "dummy", "evdev")  # SDL falls back on these in silence
KEYS = (
    Key("+  −", "Zoom (or the mouse wheel)"),
    Key("V", "Next view: top, chase or driver"),
    Key("C", "Camera or bird's-eye view"),
    Key("Z  X", "From the seat, glance left or right"),
    Key("F11", "Full screen"),
    Key("T", "Warning tone on or off"),
    Key("F1", "Hide or show the panels"),
    Key("H", "This help"),
    Key("Esc", "Quit"),
)


class Window:
    def __init__(
        self, title: str, keys: tuple[Key, ...] = (), viewpoint: Viewpoint | None = None, size: Size | None = None
    ) -> None:
        self.size = size or SIZE
        _open_display(title, self.size)
        self.glance = Glance()
        self._is_full_screen = False
        self.painter = Painter()
        self.closed = False
        self.is_locked = False
        self.viewpoint = viewpoint
        self._default_viewpoint: Viewpoint = "top"
        self._camera_viewpoint: Viewpoint = "chase"  # the one that C goes back to
        self._keys = (*keys, *KEYS)
        self._overlay = UiOverlay(hint="H  help")
        self._tone = Tone()
        self._message = ""
        self._message_ends = 0.0

    def lock(self) -> None:
        """For a participant: of the window's keys only Ctrl+Q, F11 and the glances work, and there is no footer."""
        self.is_locked = True
        self._overlay = replace(self._overlay, footer=False)
        pygame.mouse.set_visible(False)

    def present_alerts(self, is_seen: bool, is_heard: bool, is_warning_alone: bool = False) -> None:
        has_panels = is_seen and not is_warning_alone
        self._overlay = replace(self._overlay, alerts=has_panels, warning=is_seen and is_warning_alone)
        self._tone.close()
        if is_heard and not self._tone.open():
            raise InputError("alerts are to be heard, but there is no sound device: connect one")

    def show_page(self, title: str = "", text: str = "", prompt: str = "") -> None:
        """Words alone, in silence."""
        self._tone.play("none")
        pygame.event.pump()
        screen = self._fitted_screen()
        draw_page(self.painter.canvas, title, text, prompt)
        screen.blit(self.painter.canvas.opaque, (0, 0))
        pygame.display.flip()

    def events(self) -> Iterator[pygame.event.Event]:
        """Those that the window does not deal with itself."""
        for event in pygame.event.get():
            if event.type == pygame.QUIT:
                self.closed = True
            elif event.type == pygame.MOUSEWHEEL and not self.is_locked:
                self._zoom(event.y)
            elif self.glance.notice(event):
                continue
            elif event.type != pygame.KEYDOWN or not self.press(event.key, event.mod):
                yield event

    def press(self, key: int, modifiers: int = 0) -> bool:
        """Returns whether the key is one of the window's."""
        overlay = self._overlay
        if key == pygame.K_q and modifiers & pygame.KMOD_CTRL:
            self.closed = True
        elif key == pygame.K_F11:
            self.toggle_full_screen()
        elif self.is_locked:
            return False
        elif key in (pygame.K_h, pygame.K_SLASH, pygame.K_QUESTION) or (key == pygame.K_ESCAPE and overlay.help):
            self._overlay = replace(overlay, help=() if overlay.help else self._keys)
        elif key == pygame.K_ESCAPE:
            self.closed = True
        elif key == pygame.K_F1:
            self._overlay = replace(overlay, cards=not overlay.cards)
        elif key in (pygame.K_v, pygame.K_c):
            self._change_viewpoint(to_next=key == pygame.K_v)
        elif key == pygame.K_t:
            self.say(self._tone.toggle())
        elif key in (pygame.K_PLUS, pygame.K_EQUALS, pygame.K_KP_PLUS, pygame.K_MINUS, pygame.K_KP_MINUS):
            self._zoom(-1 if key in (pygame.K_MINUS, pygame.K_KP_MINUS) else 1)
        else:
            return False
        return True

    def toggle_full_screen(self) -> None:
        """The picture keeps its pixels and is scaled up, since a large screen's own would take too long to draw."""
        self._is_full_screen = not self._is_full_screen
        size = pygame.display.get_surface().get_size()
        pygame.display.set_mode(size, pygame.FULLSCREEN | pygame.SCALED if self._is_full_screen else pygame.RESIZABLE)

    def as_chosen(self, view: View) -> View:
        """From where the user has chosen to look."""
        return replace(view, viewpoint=self.viewpoint, glance=self.glance.angle)

    def say(self, message: str, seconds: float = MESSAGE_TIME) -> None:
        self._message = message
        self._message_ends = time.monotonic() + seconds

    def show(
        self, view: View, facts: tuple[str, ...] = (), timeline: Timeline | None = None, paused: bool = False
    ) -> None:
        screen = self._fitted_screen()
        message = "Paused" if paused else ""
        if time.monotonic() < self._message_ends:
            message = self._message
        overlay = replace(self._overlay, facts=facts, timeline=timeline, message=message)
        self._default_viewpoint = replace(view, viewpoint=None).seen_from
        screen.blit(self.painter.paint(self.as_chosen(view), overlay), (0, 0))
        pygame.display.flip()
        self._tone.play("none" if paused else view.risk.alert)

    def close(self) -> None:
        self._tone.close()
        pygame.display.quit()

    def _fitted_screen(self) -> pygame.Surface:
        """The window's surface, with the painter brought to its size."""
        screen = pygame.display.get_surface()
        self.painter.resize((max(screen.get_width(), SMALLEST[0]), max(screen.get_height(), SMALLEST[1])))
        return screen

    def _change_viewpoint(self, to_next: bool) -> None:
        """To the next of all, or else between the view from above and the last of the others."""
        present = self.viewpoint or self._default_viewpoint
        if to_next:
            self.viewpoint = VIEWPOINTS[(VIEWPOINTS.index(present) + 1) % len(VIEWPOINTS)]
        elif present == "top":
            self.viewpoint = self._camera_viewpoint
        else:
            self._camera_viewpoint = present
            self.viewpoint = "top"

    def _zoom(self, steps: int) -> None:
        zoom = self._overlay.zoom * ZOOM_STEP**steps
        self._overlay = replace(self._overlay, zoom=min(max(zoom, ZOOM_RANGE[0]), ZOOM_RANGE[1]))


def _open_display(title: str, size: Size) -> None:
    try:
        pygame.display.init()
        if pygame.display.get_driver() in HEADLESS_DRIVERS and not os.environ.get("SDL_VIDEODRIVER"):
            raise pygame.error("no screen was found")
        pygame.display.set_caption(f"carla-ssm: {title}")
        pygame.display.set_mode(size, pygame.RESIZABLE)
    except pygame.error as error:
        pygame.display.quit()
        raise InputError(
            f"cannot open a window, because there is no display ({error}). Use a desktop session or `ssh -X`; with"
            " none, run, analyze, monitor and replay still draw the HUD to --screenshot FILE.png or --video FILE.mp4"
        ) from None
