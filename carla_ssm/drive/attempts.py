"""`carla-ssm drive`: one run after another in one window."""

import itertools
import math
import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from carla_ssm.adas import ASSISTANTS
from carla_ssm.drive.devices import Controls
from carla_ssm.drive.manual import DriveSettings, ManualDrive
from carla_ssm.hud.draw.ui_overlay import Key
from carla_ssm.hud.draw.world.cameras import warm_up_cameras
from carla_ssm.hud.files import Video
from carla_ssm.hud.size import read_size
from carla_ssm.hud.window import FRAME, Window
from carla_ssm.loop import Loop
from carla_ssm.risk.tick import Ending
from carla_ssm.runlog import RunWriter
from carla_ssm.scenario import Scenario, open_simulation
from carla_ssm.scene import Event
from carla_ssm.sources.picture import read_viewpoint
from carla_ssm.testing import Setup, make_monitor

RESTART_WAIT = 5.0  # s that the last picture stays, for a restart
KEYS = (
    Key("W  ↑", "Accelerate"),
    Key("S  ↓  Space", "Brake"),
    Key("A D  ← →", "Steer"),
    Key("Q", "Reverse or forward"),
    Key("R", "Back onto the road"),
    Key("P", "Autopilot on or off"),
    Key("E", "Next assistance"),
    Key("M", "Next motion model"),
    Key("Backspace", "Restart"),
)


class Attempt(NamedTuple):
    folder: Path
    ending: Ending
    duration: float  # s
    reactions: list[Event]
    lag: float  # s behind the clock

    @property
    def summary(self) -> str:
        times = [event.value for event in self.reactions if math.isfinite(event.value)]
        median = f", median reaction time {statistics.median(times):.2f} s" if times else ""
        warnings = f"Warnings: {len(self.reactions)}, answered: {len(times)}{median}."
        lag = f" It fell {self.lag:.1f} s behind the clock, so reaction times may read short." if self.lag else ""
        return f"Drove for {self.duration:.1f} s. {warnings}{lag}"

    def __str__(self) -> str:
        return f"{self.summary}\nRun folder: {self.folder}"


class Presentation(NamedTuple):
    """How the drive is shown."""

    view: str | None = None
    size: str | None = None
    is_full_screen: bool = False
    video: Path | None = None  # of all the attempts, one after another


def drive(
    scenario: Scenario, setup: Setup, shown: Presentation, *, out: Path | None = None, wheel: Path | None = None
) -> Iterator[Attempt]:
    """Each restart is a run of its own. `setup` gives the simulator, the monitor and the first assistance."""
    setup.factory(scenario)
    size = read_size(shown.size)
    with ExitStack() as stack:
        video = stack.enter_context(closing(Video(shown.video, may_wait=False, size=size))) if shown.video else None
        window = stack.enter_context(closing(Window(f"drive {scenario.name}", KEYS, read_viewpoint(shown.view), size)))
        if shown.is_full_screen:
            window.toggle_full_screen()
        assistants = _assistants(replace(setup, controller=setup.controller or scenario.controller))
        settings = DriveSettings(window, Controls(wheel), assistants, video=video)
        for folder in _folders(out):
            attempt, manual = drive_once(scenario, setup, settings, folder)
            if attempt.ending.how == "completed":
                with suppress(KeyboardInterrupt):
                    _wait_for_restart(manual, settings)
            yield attempt
            if window.closed or not settings.restart:
                return
            settings.restart = False
            setup = replace(setup, settings={**setup.settings, "model": manual.monitor.model})


def drive_once(
    scenario: Scenario, setup: Setup, settings: DriveSettings, folder: Path | None
) -> tuple[Attempt, ManualDrive]:
    """The built-in simulator ticks once for each picture, unless the scenario says otherwise."""
    if setup.sim == "builtin" and "dt" not in scenario.model_fields_set:
        scenario = scenario.model_copy(update={"dt": FRAME})
    window = settings.window
    window.show_page(
        text="Get ready" if window.is_locked else "Starting. The first time, compiling takes up to a minute"
    )
    with ExitStack() as undo:
        simulation = open_simulation(scenario, setup.sim, host=setup.host, port=setup.port, poses=setup.poses)
        undo.callback(simulation.close)
        warm_up_cameras()
        monitor = make_monitor(scenario, simulation.road, **setup.settings)
        monitor.warm_up()
        manual = ManualDrive(simulation, monitor, settings)
        log = RunWriter(
            folder, source=manual.describe(), settings=monitor.settings, seed=scenario.seed, tags=setup.tags
        )
        undo.pop_all()
    if not window.is_locked:
        window.say(settings.controls.advice or "Press W, A, S or D to take over", 6.0)
    ending = Loop(manual, monitor, [log, manual], manual).run()
    return Attempt(log.folder, ending, log.summary.duration, manual.reactions, manual.lag), manual


def _assistants(first: Setup) -> list[Setup]:
    others = [name for name in ASSISTANTS if name != str(first.controller).lower()]
    return [first, *(replace(first, controller=name, parameters={}) for name in sorted(others, key="none".__eq__))]


def _folders(out: Path | None) -> Iterator[Path | None]:
    yield out
    for number in itertools.count(2):
        folder = out and Path(f"{out.resolve()}-{number}")
        if not (folder and folder.exists()):
            yield folder


def _wait_for_restart(manual: ManualDrive, settings: DriveSettings) -> None:
    end = time.monotonic() + RESTART_WAIT
    while time.monotonic() < end and not (settings.restart or settings.window.closed):
        manual.handle_events()
        settings.window.say(f"The run is over. Backspace restarts it ({math.ceil(end - time.monotonic())})")
        manual.show(is_over=True)
        time.sleep(3 * FRAME)
