"""What the name of a class, or a CARLA blueprint, says about an actor: its kind and its usual size."""

import re
import unicodedata
from typing import NamedTuple

from carla_ssm.scene import TYPICAL, Kind
from carla_ssm.sources.carla.blueprints import kind_of, size_of

BLUEPRINT = re.compile(r"(vehicle|walker|static|sensor|traffic|controller)\.[\w.-]+|spectator")


class ActorType(NamedTuple):
    kind: Kind
    length: float  # m
    width: float
    height: float
    mass: float  # kg
    known: bool = False  # whether the size is the actor's own, rather than typical of its class


# SUMO's defaults for its vehicle classes, which serve for the classes of every other format too.
CLASSES = {
    "passenger": ActorType("vehicle", 5.0, 1.8, 1.5, 1500.0),
    "pedestrian": ActorType("walker", 0.215, 0.478, 1.719, 70.0),
    "bicycle": ActorType("cyclist", 1.6, 0.65, 1.7, 90.0),
    "moped": ActorType("vehicle", 2.1, 0.8, 1.7, 160.0),
    "motorcycle": ActorType("vehicle", 2.2, 0.9, 1.5, 280.0),
    "delivery": ActorType("vehicle", 6.5, 2.16, 2.86, 5000.0),
    "emergency": ActorType("vehicle", 6.5, 2.16, 2.86, 5000.0),
    "trailer": ActorType("vehicle", 16.5, 2.55, 4.0, 15000.0),
    "truck": ActorType("vehicle", 7.1, 2.4, 2.4, 12000.0),
    "bus": ActorType("vehicle", 12.0, 2.5, 3.4, 12000.0),
    "coach": ActorType("vehicle", 14.0, 2.6, 4.0, 18000.0),
    "tram": ActorType("vehicle", 22.0, 2.4, 3.2, 38000.0),
}
_SYNONYMS = (
    (re.compile(r"moto|scooter"), CLASSES["motorcycle"]),
    (
        re.compile(r"pedest|pedtype|\b(peds?|child|adult)\b|person|people|walker|human"),
        ActorType("walker", *TYPICAL["walker"]),
    ),
    (re.compile(r"[bt]r?icycl|bike|cyclist"), CLASSES["bicycle"]),
    (re.compile(r"obstacle|static|\bprop\b|cone|barrier"), ActorType("obstacle", *TYPICAL["obstacle"])),
    (re.compile(r"truck|lorry|hgv"), CLASSES["truck"]),
    (re.compile(r"\bbus\b"), CLASSES["bus"]),
)
_CARS = re.compile(r"\b(cars?|veh|vehicle|auto|automobile|van|suv|sedan|taxi|ego|hero)\b")
_TELLING_NAME = re.compile(r"(?i)(pedestrian|ped|walker|cyclist|bicycle|bike|truck|lorry|bus|car|vehicle|veh)[\W\d_]*")


def type_of(type_name: str, otherwise: ActorType) -> ActorType | None:
    """`otherwise` stands for a car and for what is not known. None is what cannot be hit, such as a sensor."""
    type_name = unicodedata.normalize("NFKC", type_name).strip().lower()
    if BLUEPRINT.fullmatch(type_name):
        kind = kind_of(type_name)
        return kind and ActorType(kind, *size_of(type_name, kind), TYPICAL[kind].mass)
    for pattern, actor_type in _SYNONYMS:
        if pattern.search(_words(type_name)):
            return actor_type
    return CLASSES.get(type_name, otherwise)


def is_known(type_name: str) -> bool:
    unknown = ActorType("vehicle", 0.0, 0.0, 0.0, 0.0)
    return type_of(type_name, unknown) is not unknown or bool(_CARS.search(_words(type_name)))


def class_in(name: str) -> str:
    """The class in an actor's name, such as walker_3; empty if it tells none."""
    found = _TELLING_NAME.fullmatch(name)
    return found[1] if found else ""


def _words(type_name: str) -> str:
    return re.sub(r"[\W\d_]+", " ", type_name.lower())
