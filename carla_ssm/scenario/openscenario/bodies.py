"""Reading <Entities>: what each is, how large, and how it can move."""

from typing import Any

from carla_ssm.scenario.openscenario.context import Context
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.state import Performance
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scene import TYPICAL, Kind
from carla_ssm.sources.carla.blueprints import size_of

CATEGORIES = {"Vehicle": "vehicle", "Pedestrian": "pedestrian", "MiscObject": "miscellaneous"}
BLUEPRINTS = ("vehicle.", "walker.", "static.")
SMALLEST = 0.01  # m
_APPEARANCE = ("model", "model3d", "role", "pedestrianCategory", "miscObjectCategory", "TrailerHitch", "TrailerCoupler")


def read_entities(element: Element, context: Context) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Fills the context. Gives each entity as an actor of a YAML file, and those marked as scenario_runner's ego."""
    actors = {}
    marked = []
    for scenario_object in element.children("ScenarioObject"):
        name = scenario_object.text("name")
        if name in actors:
            raise scenario_object.error(f"there is already an entity called {name}")
        for controller in scenario_object.children("ObjectController"):
            note_controller(controller)
        body = scenario_object.only().resolved(*CATEGORIES)
        actors[name], pivot = _read_body(body, context)
        context.entities[name] = Entity(name, CATEGORIES[body.tag], pivot, _read_performance(body), context.clock)
        if body.tag == "MiscObject" and not context.is_scenario_runner:
            centre = body.child("BoundingBox").child("Center")
            context.entities[name].underside = max(centre.number("z", 0.0) - actors[name]["height"] / 2, 0.0)
        if _properties(body).get("type") == "ego_vehicle":
            marked.append(name)
    for selection in element.children("EntitySelection"):
        members = selection.child("Members")
        types = [each.choice("objectType", CATEGORIES.values()) for each in members.children("ByType")]
        by_type = [entity for entity in context.entities.values() if entity.category in types]
        context.selections[selection.text("name")] = context.members(members) + by_type
    return actors, marked


def note_controller(element: Element) -> None:
    element.ignore()
    if element.node.children:
        element.note("a file's controller is never run; the entity follows the storyboard, or the ego --controller")


def _read_body(body: Element, context: Context) -> tuple[dict[str, Any], complex]:
    """The actor, and where its centre lies from its reference point."""
    body.ignore(*_APPEARANCE)
    _refuse_trailer(body)
    kind = _kind(body)
    box = body.child("BoundingBox")
    centre = box.child("Center")
    centre.ignore("z")
    pivot = complex(centre.number("x", least=-100, most=100), centre.number("y", least=-100, most=100))
    dimensions = box.child("Dimensions")
    size = {key: max(dimensions.number(key, least=0, most=1e4), SMALLEST) for key in ("length", "width", "height")}
    actor: dict[str, Any] = {"kind": kind, **size, "wheelbase": _wheelbase(body, size["length"])}
    if (mass := body.number("mass", 0.0, least=0)) >= 1:
        actor["mass"] = mass
    name = next((each for key in ("model", "name") if (each := body.text(key, "")).startswith(BLUEPRINTS)), "")
    if name:
        actor["blueprint"] = name
    if name and context.is_scenario_runner:
        # That tool never reads the box, so its files give every actor the same one. CARLA's origin is the centre.
        if kind == "walker" or size_of(name, kind) != TYPICAL[kind][:3]:
            actor |= {**dict(zip(size, size_of(name, kind), strict=True)), "wheelbase": None}
        pivot = 0j
    return actor, pivot


def _kind(body: Element) -> Kind:
    if body.tag == "Pedestrian":
        return "walker"
    if body.tag == "MiscObject":
        return "obstacle"
    return "cyclist" if body.text("vehicleCategory", "car") == "bicycle" else "vehicle"


def _wheelbase(body: Element, length: float) -> float | None:
    """None where the file has none that fits in the box."""
    axles = body.find("Axles")
    if axles is None:
        return None
    positions = []
    for axle in axles.children("FrontAxle", "RearAxle"):
        positions.append(axle.number("positionX", 0.0))
        axle.ignore()
    axles.ignore()
    wheelbase = max(positions, default=0.0) - min(positions, default=0.0)
    return wheelbase if SMALLEST <= wheelbase <= length else None


def _read_performance(body: Element) -> Performance:
    element = body.find("Performance")
    if element is None:
        return Performance()
    return Performance(element.limit("maxSpeed"), element.limit("maxAcceleration"), element.limit("maxDeceleration"))


def _properties(body: Element) -> dict[str, str]:
    """As written. They are each tool's own, and none changes the motion."""
    body.ignore("Properties")
    properties = body.node.find("Properties")
    nodes = properties.children if properties else []
    return {node.attributes.get("name", ""): node.attributes.get("value", "") for node in nodes}


def _refuse_trailer(body: Element) -> None:
    """esmini's catalog gives most vehicles a trailer with an empty name, which is none."""
    for trailer in body.children("Trailer"):
        for part in trailer.children():
            names = [part.text(name, "") for name in ("entityRef", "entryName")]
            if any(names) or part.tag == "Trailer":
                raise trailer.unsupported("no actor can tow another")
            part.ignore()
