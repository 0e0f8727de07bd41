"""The only loop: source, monitor, controller, observers."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, Protocol

from carla_ssm.errors import SimulatorError, is_interrupt
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.result import Risk
from carla_ssm.risk.tick import Ending, Stop, Tick
from carla_ssm.road import Road
from carla_ssm.scene import Command, Event, Frame, Scene


class Source(Protocol):
    """Live CARLA, a recording, a trajectory file, a run folder or a simulator."""

    @property
    def road(self) -> Road | None:
        """The map of the latest frame."""

    def describe(self) -> Mapping[str, Any]:
        """For run.json: `kind`, and whatever else identifies the source."""

    def frames(self) -> Iterator[Frame]: ...

    def apply(self, ego: int, command: Command | None) -> None:
        """Act on the next step. None hands back to the driver. A source that cannot be driven refuses."""

    def close(self) -> None: ...


class Controller(Protocol):
    """It may also have `reset(road, dt)`, which whoever makes it calls before the first step, and `warning`."""

    def step(self, scene: Scene, risk: Risk) -> Command | None: ...


class Observer(Protocol):
    """A log, a judge or a display. `observe` may raise `Stop`."""

    def observe(self, tick: Tick) -> None: ...

    def close(self, ending: Ending) -> None: ...


class Loop:
    """`run` pulls frames from the source; a caller with a loop of its own pushes them to `step`, then closes."""

    def __init__(
        self, source: Source, monitor: Monitor, observers: Sequence[Observer] = (), controller: Controller | None = None
    ) -> None:
        self.source = source
        self.monitor = monitor
        self.observers = observers
        self.controller = controller
        self._alerts: dict[int, str] = {}
        self._intervening = False
        self._warning: bool | None = None

    def run(self) -> Ending:
        """Run to the end, and close the source and every observer however that comes."""
        ending = Ending("completed")
        try:
            for frame in self.source.frames():
                self.step(frame)
        except Stop as stop:
            ending = Ending("stopped", str(stop))
        except BaseException as error:
            if is_interrupt(error):
                ending = Ending("interrupted", "Ctrl-C")
                return ending
            ending = Ending("lost" if isinstance(error, SimulatorError) else "failed", str(error))
            raise
        finally:
            self.close(ending)
        return ending

    def step(self, frame: Frame) -> Tick:
        if self.source.road is not self.monitor.road:
            self.monitor.reset(self.source.road)
        risks = self.monitor.update_all(frame.scene, frame.egos)
        events = [*frame.events, *self._alert_changes(frame.scene.time, risks)]
        command = self._control(frame.scene, risks[0], events) if risks else None
        tick = Tick(frame.scene, self.monitor.road, tuple(risks), tuple(events), command)
        self._tell_observers(tick)
        return tick

    def close(self, ending: Ending) -> None:
        """Observers close in their order, then the source. One that fails does not keep the rest open."""
        with ExitStack() as stack:
            stack.callback(self.source.close)
            for observer in reversed(self.observers):
                stack.callback(observer.close, ending)

    def _tell_observers(self, tick: Tick) -> None:
        stop = None
        for observer in self.observers:
            try:
                observer.observe(tick)
            except Stop as request:  # The others still get this last tick.
                stop = request
        if stop:
            raise stop

    def _control(self, scene: Scene, risk: Risk, events: list[Event]) -> Command | None:
        if self.controller is None:
            return None
        command = self.controller.step(scene, risk) if risk.ego in scene else None
        self.source.apply(risk.ego, command)
        if command is not None and not self._intervening:
            events.append(Event(scene.time, "intervention", risk.ego, detail=str(command)))
        elif command is None and self._intervening:
            events.append(Event(scene.time, "intervention_ended", risk.ego))
        self._intervening = command is not None
        if (warning := getattr(self.controller, "warning", None)) is not None and warning != self._warning:
            self._warning = warning
            state = "on" if warning else "off"
            events.append(Event(scene.time, "controller_warning", risk.ego, detail=state, value=float(warning)))
        return command

    def _alert_changes(self, time: float, risks: Sequence[Risk]) -> Iterator[Event]:
        before = self._alerts
        self._alerts = {risk.ego: risk.alert for risk in risks}
        for risk in risks:
            previous = before.get(risk.ego, "none")
            if risk.alert == previous:
                continue
            if risk.alert == "none":
                yield Event(time, "alert_cleared", risk.ego, detail=previous)
            else:
                other, t_c = (risk.cause.other, risk.cause.t_c) if risk.cause else (None, risk.t_c)
                yield Event(time, "alert_raised", risk.ego, other, f"{risk.alert}: {risk.reason}", t_c)
