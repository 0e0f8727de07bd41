"""A window on a thread of its own, so that the loop never waits for a picture and a silent source is noticed."""

import _thread
import threading
import time
from concurrent.futures import Future
from contextlib import closing

import pygame

from carla_ssm.hud.draw.ui_overlay import Key
from carla_ssm.hud.view import View
from carla_ssm.hud.window import FRAME, Window

STALE_LIVE, STALE = 1.0, 3.0  # s without a tick, after which the risk is unknown
IDLE_FRAME = 0.1  # s between pictures when nothing is new
NEXT_EGO = Key("Tab", "Follow the next ego")
PAUSE = Key("Space", "Pause")


class Viewer:
    """Shows the latest outlook that it was given. What the keys ask of the loop is left in its attributes."""

    def __init__(self, title: str, waiting: View, is_live: bool) -> None:
        self.closed = False
        self.paused = False
        self.ego_steps = 0
        self._is_live = is_live
        self._waiting = waiting
        self._latest = waiting
        self._heard_at = time.monotonic()
        self._news = threading.Event()
        self._over = threading.Event()
        self._opened: Future[None] = Future()
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=(title,), name="hud", daemon=True)
        self._thread.start()
        self._opened.result()

    def post(self, outlook: View) -> None:
        if self._failure:
            raise self._failure
        self._latest = outlook
        self._heard_at = time.monotonic()
        self._news.set()

    def close(self) -> None:
        self._over.set()
        self._thread.join()

    def _run(self, title: str) -> None:
        try:
            with closing(Window(title, (NEXT_EGO,) if self._is_live else (PAUSE, NEXT_EGO))) as window:
                self._opened.set_result(None)
                while not (window.closed or self._over.is_set()):
                    self._frame(window)
        except BaseException as error:
            self._failure = error
            self.paused = False
            if not self._opened.done():
                self._opened.set_exception(error)
            return
        self.closed = True
        self.paused = False
        if self._is_live and not self._over.wait(STALE):
            _thread.interrupt_main()  # No tick has come to carry the news: the loop is waiting for the server.

    def _frame(self, window: Window) -> None:
        self._news.wait(IDLE_FRAME)
        self._news.clear()
        began = time.monotonic()
        for event in window.events():
            if event.type == pygame.KEYDOWN:
                self.ego_steps += event.key == pygame.K_TAB
                self.paused ^= event.key == pygame.K_SPACE and not self._is_live
        if self.paused:
            self._heard_at = began
        window.show(self._current(), paused=self.paused)
        spent = time.monotonic() - began
        # Drawing holds the interpreter's lock, so beside a live world it gets half of the time at most.
        self._over.wait(max(FRAME - spent, min(spent, IDLE_FRAME) if self._is_live else 0))

    def _current(self) -> View:
        outlook = self._latest
        silence = time.monotonic() - self._heard_at
        is_stale = outlook is not self._waiting and silence > (STALE_LIVE if self._is_live else STALE)
        return outlook.stale(f"no data for {silence:.0f} s") if is_stale else outlook
