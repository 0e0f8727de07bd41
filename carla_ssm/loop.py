"""The only loop: source, monitor, controller, observers."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, Protocol

from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.offences import Offences
from carla_ssm.risk.prediction import Prediction
from carla_ssm.risk.result import WARNING_LEVELS, Risk
from carla_ssm.risk.tick import Ending, Stop, Tick, ending_by
from carla_ssm.road import Road
from carla_ssm.scene import Command, Event, Frame, Scene
from carla_ssm.sources.clock import RunClock, has_restarted


class Source(Protocol):
    """Where scenes come from: live CARLA, a recording, a trajectory file, a run folder or a simulator."""

    @property
    def road(self) -> Road | None:
        """The map of the latest frame."""

    def describe(self) -> Mapping[str, Any]:
        """For run.json: `kind`, and whatever else identifies the source."""

    def frames(self) -> Iterator[Frame]:
        """Each frame in order of time, until the source ends."""

    def apply(self, ego: int, command: Command | None) -> None:
        """Act on the next step. None hands back to the driver. A source that cannot be driven refuses."""

    def close(self) -> None:
        """Called once, however the run ends."""


class Controller(Protocol):
    """What drives the ego. In a scenario it may also have `reset(road, dt)` and `warning`."""

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        """Called on each tick with the first ego's risk. None leaves the vehicle to its driver."""


class Observer(Protocol):
    """What watches a run, such as a log, a judge or a display. `observe` may raise `Stop`."""

    def observe(self, tick: Tick) -> None:
        """Called on each tick, after the controller has acted."""

    def close(self, ending: Ending) -> None:
        """Called once, however the run ends."""


@dataclass(frozen=True, slots=True)
class PredictedFrame(Frame):
    """A frame whose prediction was made ahead of its turn."""

    prediction: Prediction | None = None


class Loop:
    """Assesses each of a source's frames, lets the controller act, and tells the observers.

    `run` pulls the frames. A caller with a loop of its own pushes them to `step`, and then calls `close`. One that
    decides the command itself takes the three parts of a step in turn: `assess`, `apply` and `publish`.
    """

    def __init__(
        self, source: Source, monitor: Monitor, observers: Sequence[Observer] = (), controller: Controller | None = None
    ) -> None:
        self.source = source
        self.monitor = monitor
        self.observers = observers
        self.controller = controller
        self._clock = RunClock()
        self._noted_road: Road | None = None
        self._offences = Offences(monitor.road)
        self._alerts: dict[int, str] = {}
        self._command: Command | None = None
        self._intervening = False
        self._warning: bool | None = None

    def run(self) -> Ending:
        """Run to the end, and close the source and every observer however that comes."""
        ending = Ending("completed")
        try:
            for frame in self.source.frames():
                self.step(frame)
        except BaseException as error:
            ending = ending_by(error)
            if ending.how in ("lost", "failed"):
                raise
        finally:
            self.close(ending)
        return ending

    def step(self, frame: Frame) -> Tick:
        """Take one frame all the way through."""
        tick = self.assess(frame)
        if self.controller is not None and tick.risks:
            risk = tick.risks[0]
            command = self.controller.step(tick.scene, risk) if risk.ego in tick.scene else None
            self.apply(risk.ego, command)
        return self.publish(tick)

    def assess(self, frame: Frame) -> Tick:
        """The frame's risks, forecasts and changes of alert. No observer is told yet."""
        frame = self._clock.carried_on(frame)
        if self.source.road is not self.monitor.road or has_restarted(frame.events):
            self.monitor.reset(self.source.road)
            self._offences = Offences(self.source.road)
        if isinstance(frame, PredictedFrame):
            tick = self.monitor.tick(frame.scene, frame.egos, ready=frame.prediction)
        else:
            tick = self.monitor.tick(frame.scene, frame.egos)
        events = (*frame.events, *self._map_notes(frame), *self._offences.find(tick.scene), *self._alert_changes(tick))
        return replace(tick, events=events) if events else tick

    def apply(self, ego: int, command: Command | None) -> None:
        """Send a command to the source. It is in force until the next one, and None hands back to the driver."""
        self.source.apply(ego, command)
        self._command = command

    def publish(self, tick: Tick) -> Tick:
        """Add the command in force to an assessed tick, and tell the observers."""
        if tick.risks:
            events = tuple(self._control_changes(tick.scene.time, tick.risks[0].ego))
            self._warn_driver(tick.scene.time, tick.risks[0])
            if events or self._command is not None:
                tick = replace(tick, events=(*tick.events, *events), command=self._command)
        stop = None
        for observer in self.observers:
            try:
                observer.observe(tick)
            except Stop as request:  # The others still get this last tick.
                stop = request
        if stop:
            raise stop
        return tick

    def close(self, ending: Ending) -> None:
        """Observers close in their order, then the source. One that fails does not keep the rest open."""
        with ExitStack() as stack:
            stack.callback(self.source.close)
            for observer in reversed(self.observers):
                stack.callback(observer.close, ending)

    def _map_notes(self, frame: Frame) -> list[Event]:
        """On a map's first frame. A stored run may bring the same ones with it."""
        road = self.source.road
        if road is None or road is self._noted_road:
            return []
        self._noted_road = road
        told = {event.detail for event in frame.events}
        return [Event(frame.scene.time, "note", detail=note) for note in road.notes if note not in told]

    def _control_changes(self, time: float, ego: int) -> Iterator[Event]:
        was_intervening = self._intervening
        self._intervening = self._command is not None
        if self._intervening and not was_intervening:
            yield Event(time, "intervention", ego, detail=str(self._command))
        elif was_intervening and not self._intervening:
            yield Event(time, "intervention_ended", ego)
        for note in getattr(self.controller, "log_notes", ()):
            yield Event(time, "note", ego, detail=note)
        warning = getattr(self.controller, "warning", None)
        if warning is not None and warning != self._warning:
            self._warning = warning
            yield Event(time, "controller_warning", ego, detail="on" if warning else "off", value=float(warning))

    def _warn_driver(self, time: float, risk: Risk) -> None:
        """The warning is the controller's if it has one, and otherwise the monitor's. A simulated driver may react."""
        is_warning = risk.alert in WARNING_LEVELS if self._warning is None else self._warning
        if is_warning and hasattr(self.source, "warn_driver"):
            self.source.warn_driver(time)

    def _alert_changes(self, tick: Tick) -> Iterator[Event]:
        time = tick.scene.time
        before = self._alerts
        self._alerts = {risk.ego: risk.alert for risk in tick.risks if risk.alert != "none"}
        if self._alerts == before:
            return
        for risk in tick.risks:
            previous = before.get(risk.ego, "none")
            if risk.alert == previous:
                continue
            if risk.alert == "none":
                yield Event(time, "alert_cleared", risk.ego, detail=previous)
            else:
                other = risk.cause.other if risk.cause else None
                t_c = risk.cause.t_c if risk.cause else risk.t_c
                yield Event(time, "alert_raised", risk.ego, other, f"{risk.alert}: {risk.reason}", t_c)
