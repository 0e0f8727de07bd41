"""One run with a human at the wheel."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pygame

from carla_ssm.drive.devices import LOCK, Controls, DriverInput, usable_lock
from carla_ssm.drive.off_road import OffRoad
from carla_ssm.drive.reaction import Reactions
from carla_ssm.drive.staging import StagedReactions, Staging
from carla_ssm.errors import InputError
from carla_ssm.hud.camera import SourceCamera
from carla_ssm.hud.files import Video
from carla_ssm.hud.history import History
from carla_ssm.hud.pace import Pace
from carla_ssm.hud.playback import MODEL_NOTE
from carla_ssm.hud.view import View, build_view
from carla_ssm.hud.window import FRAME, Window
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.result import Risk
from carla_ssm.risk.tick import Ending, Stop, Tick
from carla_ssm.road import Road
from carla_ssm.runlog.totals import BEHIND_THE_CLOCK
from carla_ssm.scenario import Simulation
from carla_ssm.scenario.takeover import Takeover
from carla_ssm.scene import Command, Event, Frame, Scene
from carla_ssm.testing import Harness, Setup
from carla_ssm.testing.watchdog import ControllerError

MODELS = ("held", "lane", "constant-velocity")  # those that keep up with real time in traffic
PUT_BACK = "put back on the road"
LAG_STEP = 0.5  # s lost to the clock, between notes of it
TOUCH = 0.01  # of a control's travel, by which the driver takes over
SLOWEST_FRAME = 0.1  # s. When the loop is late, pictures are left out, but not for longer than this


@dataclass
class DriveSettings:
    """What outlives a restart."""

    window: Window
    controls: Controls
    assistants: list[Setup]  # the one in use first
    autopilot: bool = True  # The scenario's driver has the wheel until a control is touched.
    restart: bool = False
    staging: Staging = field(default_factory=Staging)
    video: Video | None = None


class ManualDrive:
    """It is the loop's source, controller and observer at once, since the driver sees, decides and acts."""

    def __init__(self, simulation: Simulation, monitor: Monitor, settings: DriveSettings) -> None:
        self._simulation = simulation
        self.monitor = monitor
        self._settings = settings
        self._harness = self._harness_for(settings.assistants[0])
        self._camera = SourceCamera(simulation, settings.window.viewpoint, settings.window.size)
        self._off_road = OffRoad(simulation)
        self._history = History()
        self._pace = Pace()
        self._takeover = Takeover()
        self._reaction_timer = Reactions()
        self._staged_timers = StagedReactions(settings.staging)
        self._input = DriverInput()
        self._at_rest = settings.controls.read(0.0, 1.0)
        self._human = None if settings.autopilot else Command()  # None while the scenario's driver has the wheel
        self._reverse = False
        self._should_draw = True
        self._drawn_at = -math.inf
        self._last: Tick | None = None
        self._notes = [f"assistance: {self._assistance}"]
        self.lag = 0.0  # s behind the clock, as last noted
        self.reactions: list[Event] = []

    @property
    def road(self) -> Road | None:
        return self._simulation.road

    def describe(self) -> Mapping[str, Any]:
        device = self._settings.controls.device
        return {**self._simulation.describe(), "driver": device.name if device else "keyboard"}

    def frames(self) -> Iterator[Frame]:
        for frame in self._simulation.frames():
            now = frame.scene.time
            is_late = self._pace.wait_for(now) > FRAME
            self._note_lag()
            self._should_draw = not is_late or time.monotonic() - self._drawn_at > SLOWEST_FRAME
            self.handle_events()
            self._camera.move_to(self._settings.window.viewpoint)
            self._drive(frame.scene)
            notes = [Event(now, "note", self._simulation.ego, detail=note) for note in self._notes]
            self._notes = []
            yield replace(frame, events=(*frame.events, *notes, *self._reaction(frame)))

    def apply(self, ego: int, command: Command | None) -> None:
        self._simulation.apply(ego, command)

    def warn_driver(self, time: float) -> None:
        self._simulation.warn_driver(time)

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        """What the driver has overridden is left out, so that neither the log nor the HUD claims it."""
        try:
            command = self._harness.step(scene, risk)
        except ControllerError as error:
            if self._settings.window.is_locked:  # A trial must not go on in another condition than its own.
                raise
            self._use_assistant(
                next(each for each in self._settings.assistants if str(each.controller).lower() == "none")
            )
            self._announce(f"assistance failed: {error}")
            return None
        allowed = command if self._human is None else self._takeover.allowed(self._human, command)
        return None if allowed == Command() else allowed

    def observe(self, tick: Tick) -> None:
        is_first = self._last is None
        if self._last and any(event.detail == PUT_BACK for event in self._last.events):
            self._history.clear()  # The steadied time to contact would still be that of the grass.
        self._last = tick
        self._history.add(tick)
        was_on_grass = self._off_road.is_on_grass
        self._off_road.follow(tick.scene, tick.risks[0].frenet, self._human is not None)
        if self._off_road.is_on_grass and not was_on_grass:
            self._say("R puts you back on the road")
        if self._should_draw:
            self.show()
        if self._settings.video:
            self._settings.video.offer(tick.scene.time, lambda: self._settings.window.as_chosen(self._view(tick)))
        if is_first:
            self._pace = Pace()  # The clock starts now, since the first picture also lays out the map.
        if self._is_over:
            raise Stop("restarted" if self._settings.restart else "the window was closed")

    def close(self, ending: Ending | None = None) -> None:
        """The loop closes it as an observer, with the ending, and then as its source."""
        if ending:
            self._harness.close(ending)
        else:
            self._simulation.close()

    def show(self, is_over: bool = False) -> None:
        if self._last:
            self._settings.window.show(
                self._view(self._last), (f"assistance {self._assistance}", self._driver), paused=is_over
            )
        self._drawn_at = time.monotonic()

    def handle_events(self) -> None:
        for event in self._settings.window.events():
            key = self._settings.controls.key(event)
            if key is not None and not self._settings.window.is_locked and not self._settings.window.press(key):
                self._press(key)

    @property
    def _is_over(self) -> bool:
        return self._settings.restart or self._settings.window.closed

    @property
    def _assistance(self) -> str:
        return str(self._settings.assistants[0].controller).rpartition(":")[2]

    @property
    def _driver(self) -> str:
        if self._human is None:
            return "autopilot"
        return "you drive, in reverse" if self._reverse else "you drive"

    def _view(self, tick: Tick) -> View:
        ego = self._simulation.ego
        view = build_view(tick, ego, self.monitor, self._history, self._camera.picture(tick, ego))
        return self._settings.staging.presented(view)

    def _press(self, key: int) -> None:
        if key == pygame.K_BACKSPACE:
            self._settings.restart = True
        elif key == pygame.K_m:
            self._next_model()
        elif key == pygame.K_e:
            self._use_assistant(self._settings.assistants[1])
            self._announce(f"assistance: {self._assistance}")
        elif key == pygame.K_q:
            self._reverse = not self._reverse
            self._settings.window.say("Reverse" if self._reverse else "Forward")
        elif key == pygame.K_r:
            self._put_back()
        elif key == pygame.K_p:
            self._human = Command() if self._human is None else None
            self._at_rest = self._input
            self._announce("driver: autopilot" if self._human is None else "driver: you")

    def _put_back(self) -> None:
        if self._last is None or self._simulation.ego not in self._last.scene or self._simulation.is_over:
            return
        if self.road is None:
            self._say("There is no map, and so no road to go back to")
            return
        if not self._off_road.put_back(self._last.scene):
            self._say("Someone is in the way: try again in a moment")
            return
        self._human = Command()  # The scenario's driver has not planned from there.
        self._reverse = False
        self._announce(PUT_BACK)

    def _next_model(self) -> None:
        first = MODELS.index(self.monitor.model) + 1 if self.monitor.model in MODELS else 0
        for model in (*MODELS[first:], *MODELS[:first]):
            try:
                self.monitor.model = model
            except InputError:  # It does not go with the scenario's solver.
                continue
            self._announce(MODEL_NOTE + model)
            return

    def _harness_for(self, setup: Setup) -> Harness:
        return Harness(self._simulation.scenario, self.road, setup, pedals=self._simulation.driver_pedals)

    def _use_assistant(self, setup: Setup) -> None:
        assistants = self._settings.assistants
        index = assistants.index(setup)
        assistants[:] = assistants[index:] + assistants[:index]
        self._harness.close(Ending("stopped"))
        self._harness = self._harness_for(setup)

    def _announce(self, note: str) -> None:
        self._notes.append(note)
        self._say(note[0].upper() + note[1:])

    def _note_lag(self) -> None:
        """Reaction times are in simulated seconds, which are too few while the simulation falls behind the clock."""
        is_timing = self._reaction_timer.is_waiting or self._staged_timers.is_waiting
        if self._pace.lost <= self.lag + (0.0 if is_timing else LAG_STEP):
            return
        self.lag = self._pace.lost
        if self._settings.window.is_locked:  # A study's log must tell which trials to doubt.
            self._notes.append(f"{self.lag:.1f} {BEHIND_THE_CLOCK}")

    def _say(self, message: str) -> None:
        if not self._settings.window.is_locked:
            self._settings.window.say(message)

    def _drive(self, scene: Scene) -> None:
        if self._simulation.ego not in scene:
            return
        ego = scene[self._simulation.ego]
        lock = usable_lock(ego.speed, ego.wheelbase or 1.0)
        driver_input = self._settings.controls.read(self._simulation.scenario.dt, lock)
        self._input = driver_input
        if self._human is None:
            self._at_rest = DriverInput(*(min(pair, key=abs) for pair in zip(driver_input, self._at_rest, strict=True)))
            if all(abs(now - rest) < TOUCH for now, rest in zip(driver_input, self._at_rest, strict=True)):
                self._simulation.set_driver(None)
                return
            self._announce("driver: you")
        self._human = Command(throttle=driver_input.throttle, brake=driver_input.brake, steer=LOCK * driver_input.steer)
        self._simulation.set_driver(self._human, self._reverse)

    def _reaction(self, frame: Frame) -> list[Event]:
        if self._last is None or self._simulation.ego not in frame.scene:
            return []
        now = frame.scene.time
        event = self._reaction_timer.update(now, self._last, self._input)
        crashed = any(
            each.kind == "collision" and self._simulation.ego in (each.actor, each.other) for each in frame.events
        )
        if event is None and (crashed or self._is_over or self._simulation.is_over):
            event = self._reaction_timer.finish(now)
        if event and math.isfinite(event.value):
            self._say(f"You {event.detail} after {event.value:.2f} s")
        self.reactions += filter(None, [event])
        is_last = crashed or self._is_over or self._simulation.is_over
        return [*filter(None, [event]), *self._staged_timers.update(now, self._last, self._input, is_last)]
