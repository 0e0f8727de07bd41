"""The HUD as an observer of the loop."""

import math
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from carla_ssm.hud.camera import SourceCamera
from carla_ssm.hud.draw.roadmap import map_of
from carla_ssm.hud.draw.world.cameras import warm_up_cameras
from carla_ssm.hud.files import Screenshot, Video, moment_severity
from carla_ssm.hud.history import History, risk_of
from carla_ssm.hud.pace import Pace
from carla_ssm.hud.size import Size, read_size
from carla_ssm.hud.view import View, build_view
from carla_ssm.hud.viewer import Viewer
from carla_ssm.hud.window import FRAME
from carla_ssm.loop import Source
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.result import WARNING_LEVELS
from carla_ssm.risk.tick import Ending, Stop, Tick
from carla_ssm.scene import Scene
from carla_ssm.sources.picture import read_viewpoint

DWELL = 4.0  # s that the view stays with an ego before a warning elsewhere can take it


class Hud:
    """Shows the run in a window, saves its worst moment as a screenshot, records it as a video, or all three.

    A source whose `is_live` is true is never kept waiting: pictures are left out instead. With a window, any other
    is slowed to real time. `view` is `top`, `chase` or `driver`; the files follow the window when a key changes it.
    `size` is that of all three in pixels, such as `(1920, 1080)` or "1920x1080".
    """

    def __init__(
        self,
        source: Source,
        monitor: Monitor,
        *,
        window: bool = True,
        screenshot: str | Path | None = None,
        video: str | Path | None = None,
        view: str | None = None,
        size: str | Size | None = None,
    ) -> None:
        size = read_size(size)
        self._viewpoint = read_viewpoint(view)
        self._monitor = monitor
        self._is_live = bool(getattr(source, "is_live", False))
        self._history = History()
        self._pace = Pace()
        self._followed = FollowedEgo()
        self._screenshot = Screenshot(Path(screenshot), size) if screenshot else None
        self._video = Video(Path(video), may_wait=not self._is_live, size=size) if video else None
        self._posted_at = -math.inf
        self._camera = SourceCamera(source, self._viewpoint, size)
        if source.road:
            map_of(source.road)  # now, rather than beside the first ticks
        if window or self._viewpoint not in (None, "top"):
            warm_up_cameras()
        title = str(source.describe().get("scenario") or source.describe().get("kind", ""))
        self._viewer = Viewer(title, _waiting(monitor), self._is_live, self._viewpoint, size) if window else None

    def observe(self, tick: Tick) -> None:
        self._history.add(tick)
        ego = self._followed.choose(tick, self._viewer.ego_steps if self._viewer else 0)
        if self._viewer:
            self._viewpoint = self._viewer.viewpoint
            self._camera.move_to(self._viewpoint)
        view = cache(partial(self._view, tick))
        if self._screenshot:
            worst = max(tick.risks, key=moment_severity, default=risk_of(tick, ego))
            self._screenshot.offer(worst, lambda: view(worst.ego))
        if self._video:
            self._video.offer(tick.scene.time, lambda: view(ego))
        if self._viewer:
            self._keep_pace(self._viewer, tick.scene.time)
            if time.monotonic() - self._posted_at > FRAME / 2:
                self._viewer.post(view(ego))
                self._posted_at = time.monotonic()

    def close(self, ending: Ending) -> None:  # noqa: ARG002
        with ExitStack() as stack:
            for output in (self._video, self._screenshot, self._viewer):
                if output:
                    stack.callback(output.close)

    def _view(self, tick: Tick, ego: int) -> View:
        view = build_view(tick, ego, self._monitor, self._history, self._camera.picture(tick, ego))
        return replace(view, viewpoint=self._viewpoint)

    def _keep_pace(self, viewer: Viewer, now: float) -> None:
        while viewer.paused:
            time.sleep(FRAME)
        if viewer.closed:
            viewer.close()
            raise Stop("the window was closed")
        if not self._is_live:
            self._pace.wait_for(now)


class FollowedEgo:
    """Which of several egos the view follows: whichever has a warning, until the user picks one."""

    def __init__(self) -> None:
        self._ego = -1
        self._since = -math.inf
        self._steps = 0

    def choose(self, tick: Tick, steps: int) -> int:
        """`steps` counts the user's requests for the next ego."""
        egos = [risk.ego for risk in tick.risks]
        if egos and self._ego not in egos:
            self._ego = egos[0]
        if egos and steps != self._steps:
            self._ego = egos[(egos.index(self._ego) + steps - self._steps) % len(egos)]
            self._steps = steps
        if len(egos) > 1 and not steps:
            warned = [risk for risk in tick.risks if risk.alert in WARNING_LEVELS]
            if any(risk.ego == self._ego for risk in warned):
                self._since = tick.scene.time
            elif warned and abs(tick.scene.time - self._since) > DWELL:
                self._ego = max(warned, key=moment_severity).ego
                self._since = tick.scene.time
        return self._ego


def _waiting(monitor: Monitor) -> View:
    """What is shown before the first tick. Making it also compiles whatever a tick would otherwise have to."""
    monitor.warm_up()
    if monitor.road:
        monitor.road.surface(0.0, 0.0)
    history = History()
    tick = monitor.tick(Scene(), ())
    history.add(tick)
    return build_view(tick, -1, monitor, history).stale("waiting for the first frame")
