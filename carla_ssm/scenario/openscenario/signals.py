"""A storyboard's traffic signals: the controllers with their phases, and the actions and conditions on both."""

import math
import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from carla_ssm.road import Road
from carla_ssm.scenario.driving.lights import Lights
from carla_ssm.scenario.format.section import suggestion
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scenario.story.triggers import TOLERANCE, Change, Test
from carla_ssm.scene import LightState

SAME_POLE = 5.0  # m from the position by which scenario_runner names a light
SHORTEST_CYCLE = 0.01  # s
_WORDS: dict[str, LightState] = {
    **dict.fromkeys(("red", "stop", "redyellow", "redamber"), "red"),
    **dict.fromkeys(("yellow", "amber", "attention"), "yellow"),
    **dict.fromkeys(("green", "go"), "green"),
    "off": "off",
}
_BULBS: tuple[LightState, ...] = ("red", "yellow", "green")  # from the top
_LIT = ("on", "true", "1")
_DARK = ("off", "false", "0", "flashing", "blinking")  # A flashing light leaves the junction to its signs.


def light_state(text: str) -> LightState:
    """The standard leaves the notation open. Files give a colour, or each bulb's state as in `off;off;on`."""
    words = re.findall(r"[a-z0-9]+", text.lower())
    if len(words) == len(_BULBS) and set(words) <= {*_LIT, *_DARK}:
        return next((bulb for bulb, word in zip(_BULBS, words, strict=True) if word in _LIT), "off")
    return _WORDS.get("".join(words), "unknown")


class _History:
    """A value with its last changes, so that a condition can tell when in the tick it came true."""

    def __init__(self) -> None:
        self._changes: deque[tuple[float, str]] = deque([(-math.inf, "")], maxlen=16)

    def set(self, time: float, value: str) -> None:
        if value != self._changes[-1][1]:
            self._changes.append((max(time, self._changes[-1][0]), value))

    def equals(self, wanted: str, since: float) -> list[Change]:
        held = [value for time, value in self._changes if time <= since + TOLERANCE]
        later = [(time, value == wanted) for time, value in self._changes if time > since + TOLERANCE]
        return [(since, held[-1:] == [wanted]), *later]


class _StatePhase(NamedTuple):
    name: str
    duration: float  # s
    states: dict[str, str]  # by the signal's name
    group_state: str  # of all the lights of the map's controller that has the same name


@dataclass
class _PhaseController:
    phases: list[_StatePhase]
    delay: float  # s after its reference, or after the start, at which its first phase begins
    reference: str
    index: int = -1  # of the present phase
    until: float = 0.0  # s
    history: _History = field(default_factory=_History)


class StorySignals:
    """A signal that the map lacks still has its state, for the conditions on it."""

    _road: Road  # These are set by `start`.
    _lights: Lights
    _remark: Callable[[str], None]

    def __init__(self) -> None:
        self.is_used = False  # Something in the file sets a signal.
        self._controllers: dict[str, _PhaseController] = {}
        self._histories: dict[str, _History] = {}  # by the map's id, or else by the name in the file
        self._ids: dict[str, str] = {}  # by the name in the file

    def read_controllers(self, holder: Element) -> None:
        elements = holder.children("TrafficSignalController")
        for element in elements:
            phases = list(map(_read_phase, element.children("Phase")))
            if phases and sum(phase.duration for phase in phases) < SHORTEST_CYCLE:
                raise element.error("its phases take no time")
            controller = _PhaseController(phases, element.number("delay", 0.0, least=0), element.text("reference", ""))
            self._controllers[element.text("name")] = controller
            self.is_used = True
        for element in elements:
            if element.text("reference", ""):
                self._controller(element, "reference")

    def read_action(self, element: Element) -> Callable[[float], None]:
        action = element.child("TrafficSignalAction").only()
        self.is_used = True
        if action.resolved("TrafficSignalStateAction", "TrafficSignalControllerAction").tag.endswith("StateAction"):
            name = action.text("name")
            state = _read_state(action)
            return lambda start: self._show(name, state, start)
        name, index = self._phase(action)
        return lambda start: self._enter(name, index, start)

    def read_condition(self, element: Element) -> Test:
        if element.tag == "TrafficSignalControllerCondition":
            name, index = self._phase(element)
            controller = self._controllers[name]
            return lambda since: controller.history.equals(controller.phases[index].name, since)
        name = element.text("name")
        state = _read_state(element)
        return lambda since: self._history(self._id(name)).equals(state, since)

    def start(self, road: Road, lights: Lights, remark: Callable[[str], None]) -> None:
        """A delayed controller begins part of the way through the cycle before its first."""
        self._road = road
        self._lights = lights
        self._remark = remark
        for controller in self._controllers.values():
            period = sum(phase.duration for phase in controller.phases)
            lead = self._delay(controller) % period if 0 < period < math.inf else 0.0
            controller.until = (lead and lead - period) if period < math.inf else self._delay(controller)
        self.advance(0.0)

    def advance(self, now: float) -> None:
        for name, controller in self._controllers.items():
            while controller.phases and controller.until <= now + TOLERANCE:
                self._enter(name, (controller.index + 1) % len(controller.phases), controller.until)
        states = self._lights.at(now)  # The scenario's `signals` may change them too.
        for light in self._histories.keys() & states.keys():
            if states[light] != "unknown":
                self._histories[light].set(now, states[light])

    def _delay(self, controller: _PhaseController) -> float:
        chain = [controller]
        while chain[-1].reference and len(chain) < len(self._controllers):
            chain.append(self._controllers[chain[-1].reference])
        return sum(each.delay for each in chain)

    def _enter(self, name: str, index: int, time: float) -> None:
        controller = self._controllers[name]
        phase = controller.phases[index]
        controller.index = index
        controller.until = time + phase.duration
        controller.history.set(time, phase.name)
        states = phase.states
        if phase.group_state:
            own = [each for group in self._road.furniture.groups for each in group if name in (each.id, each.name)]
            states = dict.fromkeys(own[0].lights if own else [name], phase.group_state) | states
        for signal, state in states.items():
            self._show(signal, state, time)

    def _show(self, name: str, state: str, time: float) -> None:
        light = self._id(name)
        self._history(light).set(time, state)
        if light in self._road.signals and self._road.signals[light].kind == "light":
            self._lights.set(light, light_state(state))

    def _history(self, light: str) -> _History:
        if light not in self._histories:
            self._histories[light] = _History()
            self._histories[light].set(-math.inf, self._lights.shown.get(light, ""))
        return self._histories[light]

    def _id(self, name: str) -> str:
        if name not in self._ids:
            self._ids[name] = _find_light(self._road, name) or name
            if self._ids[name] not in self._road.signals:
                self._remark(f"the map has no light {name[:60]}, so it is not shown, and no actor heeds it")
        return self._ids[name]

    def _controller(self, element: Element, attribute: str) -> str:
        name = element.text(attribute)
        if name not in self._controllers:
            hint = suggestion(name, self._controllers) if self._controllers else "the file has none"
            raise element.error(f"there is no <TrafficSignalController> {name[:60]}; {hint}")
        return name

    def _phase(self, element: Element) -> tuple[str, int]:
        name = self._controller(element, "trafficSignalControllerRef")
        names = [phase.name for phase in self._controllers[name].phases]
        wanted = element.text("phase")
        if wanted not in names:
            raise element.error(f"controller {name[:60]} has no phase {wanted[:60]}; {suggestion(wanted, names)}")
        return name, names.index(wanted)


def _read_phase(element: Element) -> _StatePhase:
    states = {each.text("trafficSignalId"): _read_state(each) for each in element.children("TrafficSignalState")}
    group = element.find("TrafficSignalGroupState") or element.find("TrafficeSignalGroupState")  # 1.2 misspells it.
    is_endless = element.text("duration").strip().lower() == "inf"
    duration = math.inf if is_endless else element.number("duration", least=0)
    return _StatePhase(element.text("name"), duration, states, _read_state(group) if group else "")


def _read_state(element: Element) -> str:
    """One word for each state that is understood, so that two notations compare equal."""
    text = element.text("state")
    if light_state(text) != "unknown":
        return light_state(text)
    element.note(f"{text[:60]!r} is not red, yellow, green, off or three bulbs as in off;off;on, so it is unknown")
    return text


def _find_light(road: Road, name: str) -> str | None:
    """scenario_runner writes `id=ID`, or `pos=X,Y` in CARLA's coordinates."""
    lights = [signal for signal in road.signals.values() if signal.kind == "light"]
    if place := re.fullmatch(r"pos=\s*(-?\d+\.?\d*)\s*,\s*(-?\d+\.?\d*)\s*", name):
        distances = {light.id: math.hypot(light.x - float(place[1]), light.y + float(place[2])) for light in lights}
        nearest = min(distances, key=distances.__getitem__, default=None)
        return nearest if nearest and distances[nearest] < SAME_POLE else None
    return next((light.id for light in lights if light.id == name.strip().removeprefix("id=")), None)
