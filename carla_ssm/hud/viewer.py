"""A window on a thread of its own, so that the loop never waits for a picture and a silent source is noticed."""

import _thread
import threading
import time
from concurrent.futures import Future
from contextlib import closing

import pygame

from carla_ssm.hud.draw.ui_overlay import Key
from carla_ssm.hud.size import Size
from carla_ssm.hud.view import View
from carla_ssm.hud.window import FRAME, Window
from carla_ssm.sources.picture import Viewpoint

STALE = 3.0  # s without a tick, after which the risk is unknown
STALE_LIVE = 1.0  # s, for a live source
IDLE_FRAME = 0.1  # s between pictures when nothing is new
NEXT_EGO = Key("Tab", "Follow the next ego")
PAUSE = Key("Space", "Pause")


class Viewer:
    """Shows the latest view that it was given. What the keys ask of the loop is left in its attributes."""

    def __init__(
        self, title: str, waiting: View, is_live: bool, viewpoint: Viewpoint | None, size: Size | None = None
    ) -> None:
        self.closed = False
        self.paused = False
        self.ego_steps = 0
        self.viewpoint = viewpoint
        self._is_live = is_live
        self._waiting = waiting
        self._latest = waiting
        self._posted_at = time.monotonic()
        self._posted = threading.Event()
        self._closing = threading.Event()
        self._opened: Future[None] = Future()
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=(title, size), name="hud", daemon=True)
        self._thread.start()
        self._opened.result()

    def post(self, view: View) -> None:
        if self._failure:
            raise self._failure
        self._latest = view
        self._posted_at = time.monotonic()
        self._posted.set()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self, title: str, size: Size | None) -> None:
        keys = (NEXT_EGO,) if self._is_live else (PAUSE, NEXT_EGO)
        try:
            with closing(Window(title, keys, self.viewpoint, size)) as window:
                self._opened.set_result(None)
                while not (window.closed or self._closing.is_set()):
                    self._frame(window)
        except BaseException as error:
            self._failure = error
            self.paused = False
            if not self._opened.done():
                self._opened.set_exception(error)
            return
        self.closed = True
        self.paused = False
        if self._is_live and not self._closing.wait(STALE):
            _thread.interrupt_main()  # The loop is waiting for the server, so it cannot see `closed`.

    def _frame(self, window: Window) -> None:
        self._posted.wait(IDLE_FRAME)
        self._posted.clear()
        began = time.monotonic()
        for event in window.events():
            if event.type == pygame.KEYDOWN:
                self._press(event.key)
        self.viewpoint = window.viewpoint
        if self.paused:
            self._posted_at = began
        window.show(self._current(), paused=self.paused)
        spent = time.monotonic() - began
        # Drawing holds the interpreter's lock, so beside a live world it gets half of the time at most.
        self._closing.wait(max(FRAME - spent, min(spent, IDLE_FRAME) if self._is_live else 0))

    def _press(self, key: int) -> None:
        if key == pygame.K_TAB:
            self.ego_steps += 1
        elif key == pygame.K_SPACE and not self._is_live:
            self.paused = not self.paused

    def _current(self) -> View:
        view = self._latest
        silence = time.monotonic() - self._posted_at
        is_stale = view is not self._waiting and silence > (STALE_LIVE if self._is_live else STALE)
        return view.stale(f"no data for {silence:.0f} s") if is_stale else view
