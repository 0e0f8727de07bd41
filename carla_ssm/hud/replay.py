"""`carla-ssm replay`: the HUD over a run folder."""

import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import pygame

from carla_ssm.errors import InputError
from carla_ssm.hud.draw.ui_overlay import Key, Timeline, timeline_track
from carla_ssm.hud.files import Screenshot, Video
from carla_ssm.hud.history import risk_of
from carla_ssm.hud.playback import ROUNDING, Playback
from carla_ssm.hud.size import read_size
from carla_ssm.hud.view import View
from carla_ssm.hud.viewer import NEXT_EGO, PAUSE
from carla_ssm.hud.window import FRAME, Window
from carla_ssm.runlog import load_run
from carla_ssm.sources.picture import Viewpoint, read_viewpoint

SPEEDS = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
JUMP = 5.0  # s
LONGEST_FRAME = 0.1  # s of wall time that one picture may stand for
KEYS = (
    PAUSE,
    Key(",  .", "One tick back or forward"),
    Key("←  →", f"{JUMP:g} s back or forward (or click the bar)"),
    Key("↑  ↓", "Faster or slower"),
    Key("N  B", "Next alert, or the one before"),
    Key("Home End", "The start or the end"),
    NEXT_EGO,
)


def replay(
    folder: Path,
    *,
    ego: int | None = None,
    at: float | None = None,
    screenshot: Path | None = None,
    video: Path | None = None,
    view: str | None = None,
    size: str | None = None,
) -> None:
    """In a window, unless files are asked for."""
    viewpoint = read_viewpoint(view)
    pixels = read_size(size)
    playback = Playback(load_run(folder), ego)
    if at is not None:
        if not playback.start - ROUNDING <= at <= playback.end + ROUNDING:
            raise InputError(f"{folder} runs from {playback.start:g} to {playback.end:g} s, so --at cannot be {at:g}")
        playback.seek(at)
    if screenshot or video:
        still = Screenshot(screenshot, pixels) if screenshot else None
        film = Video(video, may_wait=True, size=pixels) if video else None
        _record(playback, still, film, viewpoint, is_still=at is not None)
    else:
        with closing(Window(f"replay of {playback.run.folder.resolve().name}", KEYS, viewpoint, pixels)) as window:
            Player(playback, window, paused=at is not None).run()


def _record(
    playback: Playback, still: Screenshot | None, film: Video | None, viewpoint: Viewpoint | None, is_still: bool
) -> None:
    """The screenshot is of the first tick if `is_still`, and otherwise of the worst."""

    def view() -> View:
        return replace(playback.view(), viewpoint=viewpoint)

    with ExitStack() as stack:
        for output in (still, film):
            if output:
                stack.callback(output.close)
        while still or film:
            if still:
                still.offer(risk_of(playback.tick, playback.ego), view)
                still = None if is_still else still
            if film:
                film.offer(playback.time, view)
            if not playback.step():
                break


class Player:
    def __init__(self, playback: Playback, window: Window, paused: bool = False) -> None:
        self._playback = playback
        self._window = window
        self.paused = paused
        self.speed = 1.0
        self._clock = playback.time  # s, simulated. It runs on between ticks

    def run(self) -> None:
        before = time.monotonic()
        while not self._window.closed:
            time.sleep(max(before + FRAME - time.monotonic(), 0))
            now = time.monotonic()
            self.frame(min(now - before, LONGEST_FRAME))
            before = now

    def frame(self, elapsed: float) -> None:
        playback = self._playback
        self._handle_events()
        if not self.paused:
            self._clock = max(self._clock + elapsed * self.speed, playback.time - 1.0)  # Gaps are skipped.
            if not playback.play_to(self._clock):
                self.paused = True
                self._window.say("The end. Home goes back to the start")
            self._clock = min(self._clock, playback.time)
        facts = (f"ego {playback.ego}", f"speed ×{self.speed:g}")
        self._window.show(playback.view(), facts, Timeline(playback.start, playback.end, playback.alerts), self.paused)

    def _handle_events(self) -> None:
        before = self._playback.tick
        wanted = None
        for event in self._window.events():
            if event.type == pygame.KEYDOWN:
                self._press(event.key)
            elif (event.type == pygame.MOUSEBUTTONDOWN and event.button == 1) or (
                event.type == pygame.MOUSEMOTION and event.buttons[0]
            ):
                wanted = self._time_under(event.pos)  # A drag gives many, and only the last is worth the seek.
        if wanted is not None:
            self._playback.seek(wanted)
        if self._playback.tick is not before:
            self._clock = self._playback.time

    def _press(self, key: int) -> None:
        playback = self._playback
        targets = {pygame.K_LEFT: playback.time - JUMP, pygame.K_RIGHT: playback.time + JUMP}
        targets |= {pygame.K_HOME: playback.start, pygame.K_END: playback.end}
        if key in targets:
            playback.seek(targets[key])
        elif key == pygame.K_SPACE:
            self.paused = not self.paused
        elif key == pygame.K_PERIOD:
            self.paused = True
            playback.step()
        elif key == pygame.K_COMMA:
            self.paused = True
            playback.step_back()
        elif key in (pygame.K_UP, pygame.K_DOWN):
            index = SPEEDS.index(self.speed) + (1 if key == pygame.K_UP else -1)
            self.speed = SPEEDS[min(max(index, 0), len(SPEEDS) - 1)]
        elif key in (pygame.K_n, pygame.K_b):
            self._jump_to_alert(forward=key == pygame.K_n)
        elif key == pygame.K_TAB:
            playback.follow(playback.egos[(playback.egos.index(playback.ego) + 1) % len(playback.egos)], playback.time)

    def _jump_to_alert(self, forward: bool) -> None:
        playback = self._playback
        sign = 1 if forward else -1
        onsets = [(when, ego) for when, ego in playback.onsets[::sign] if sign * (when - playback.time) > ROUNDING]
        if onsets:
            when, ego = onsets[0]
            playback.follow(ego, when)
            self.paused = True
        else:
            self._window.say("No later alert" if forward else "No earlier alert")

    def _time_under(self, pixel: tuple[int, int]) -> float | None:
        canvas = self._window.painter.canvas
        playback = self._playback
        track = timeline_track(canvas.area)
        x, y = (each / canvas.scale for each in pixel)
        share = (x - track.left) / track.width
        return playback.start + share * (playback.end - playback.start) if track.inset(-16).holds(x, y) else None
