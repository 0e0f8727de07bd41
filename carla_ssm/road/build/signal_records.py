"""What an OpenDRIVE document says of its signals, their controllers and its speed limits, as plain records."""

import math
import re
from collections.abc import Iterable
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element

from carla_ssm.errors import InputError
from carla_ssm.road.build.elements import number, word
from carla_ssm.road.build.notes import Notes
from carla_ssm.road.signals import SignalController, SignalKind

Marking = Literal["stop_line", "crossing"]  # The standard's own catalogue lists these two among the signals.

_SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}
_NOT_FOR_CARS = ("1000002", "1000007", "1000013", "1000014", "1000015", "f", "w", "a")  # walkers', cyclists', trams'
_LIGHTS = ("1000001", *map(str, range(1000007, 1000021)), *_NOT_FOR_CARS, "trafficlight")
_ENDS_OF_LIMITS = ("278", "2742", "282")
_KINDS: dict[str, SignalKind | Marking] = {  # by the German and the American catalogue
    **dict.fromkeys(_LIGHTS, "light"),
    **dict.fromkeys(("206", "r11", "stop"), "stop"),
    **dict.fromkeys(("205", "r12", "yield"), "yield"),
    **dict.fromkeys(("274", "2741", "r21", *_ENDS_OF_LIMITS), "speed_limit"),
    "294": "stop_line",
    "1000003": "crossing",
}
_CARLA_SPEED_SIGN = re.compile(r"speed_(\d{1,3})", re.IGNORECASE)


class SignalRecord(NamedTuple):
    """A <signal>, or a <signalReference>, which has no kind."""

    id: str
    kind: SignalKind | Marking | None
    s: float
    t: float
    direction: int  # of the traffic that it faces: 1 along s, −1 against it, 0 both
    validity: list[tuple[int, int]]  # ranges of lane ids; empty if it gives none
    value: float = math.inf  # m/s of a limit, or m that a crossing is wide
    position: complex | None = None  # where its pole stands, if not at s and t


def read_signals(road: Element, notes: Notes) -> list[SignalRecord]:
    """One that cannot be read is left out, since the road is still of use."""
    records = []
    for element in (*road.findall("signals/*"), *filter(is_speed_sign, road.findall("objects/object"))):
        try:
            record = _speed_sign(element) if element.tag == "object" else _signal(element)
        except InputError:
            notes.add("signals that cannot be read are ignored", element.get("id", ""))
            continue
        if record:
            records.append(record)
        elif word(element, "dynamic") == "yes":
            notes.add("lights or changing signs of an unknown type are ignored", element.get("id", ""))
        elif element.tag == "signal":
            notes.ignore("signs other than stop, yield and speed limits")
    return records


def is_speed_sign(element: Element) -> bool:
    return _CARLA_SPEED_SIGN.match(element.get("name", "")) is not None


def _signal(element: Element) -> SignalRecord | None:
    code = re.sub(r"[\W_]", "", word(element, "type"))  # 1.000.001 is 1000001.
    kind = _KINDS.get(code)
    if kind is None and element.tag != "signalReference":
        return None
    record = _placed(element, kind)
    if code in _NOT_FOR_CARS and not record.validity:
        record = record._replace(validity=[(0, 0)])
    if (pole := element.find("positionInertial")) is not None:
        record = record._replace(position=complex(number(pole, "x"), number(pole, "y")))
    if kind == "crossing":
        return record._replace(value=number(element, "value", 4.0))
    if kind == "speed_limit" and code not in _ENDS_OF_LIMITS:
        return record._replace(value=_speed(element, "value", "mph" if code == "r21" else "km/h"))
    return record


def _speed_sign(element: Element) -> SignalRecord:
    """CARLA's are objects with the limit in their name, in km/h. Their orientation is the reverse of the standard's."""
    record = _placed(element, "speed_limit")
    limit = int(_CARLA_SPEED_SIGN.findall(element.get("name", ""))[0])
    return record._replace(direction=-record.direction, value=limit * _SPEED_UNITS["km/h"])


def _placed(element: Element, kind: SignalKind | Marking | None) -> SignalRecord:
    ranges = [(int(number(each, "fromLane")), int(number(each, "toLane"))) for each in element.findall("validity")]
    return SignalRecord(
        element.get("id", "").strip(),
        kind,
        number(element, "s"),
        number(element, "t", 0.0),
        {"+": 1, "-": -1}.get(word(element, "orientation"), 0),
        [(min(ends), max(ends)) for ends in ranges],
    )


def _speed(element: Element, name: str, usual_unit: str) -> float:
    unit = word(element, "unit") or usual_unit
    if unit not in _SPEED_UNITS or number(element, name) <= 0:
        raise InputError("it is not a speed")
    return number(element, name) * _SPEED_UNITS[unit]


def read_limits(records: Iterable[tuple[Element, Element | None]], start: float = 0.0) -> list[tuple[float, float]]:
    """The s from which each limit [m/s] holds, for elements with an s and their <speed>. nan is no statement."""
    limits = []
    for place, speed in records:
        try:
            limits.append((start + number(place, "s" if place.tag == "type" else "sOffset", 0.0), _limit(speed)))
        except InputError:
            limits.append((start, math.nan))
    return sorted(limits)


def _limit(speed: Element | None) -> float:
    if speed is None or word(speed, "max") == "undefined":
        return math.nan
    return math.inf if word(speed, "max") == "no limit" else _speed(speed, "max", "m/s")


def read_controller(element: Element) -> SignalController:
    """CARLA's list each signal several times."""
    signals = dict.fromkeys(control.get("signalId", "").strip() for control in element.findall("control"))
    return SignalController(element.get("id", "").strip(), element.get("name", ""), list(signals))
