"""Reading triggers, and the conditions that are not about an entity."""

import operator
from collections.abc import Callable
from itertools import takewhile
from typing import cast, get_args

from carla_ssm.scenario.format.section import suggestion
from carla_ssm.scenario.openscenario.context import Context
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.entity_conditions import read_entity_condition
from carla_ssm.scenario.openscenario.state import AbsentError
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scenario.story.elements import State, StoryElement
from carla_ssm.scenario.story.triggers import RULES, Edge, Test, Threshold, Trigger, TriggerCondition, compare

CRITERION = "criteria_"  # scenario_runner writes its pass criteria as conditions whose names begin so
ELEMENT_TYPES = ("story", "act", "maneuverGroup", "maneuver", "event", "action")
TRANSITIONS = ("startTransition", "endTransition", "stopTransition", "skipTransition")

Triggering = dict[Entity, None]  # the entities that made a trigger's conditions true, in order


def read_trigger(element: Element | None, context: Context, triggering: Triggering | None = None) -> Trigger | None:
    """None if it has no conditions."""
    groups = []
    for group in element.children("ConditionGroup") if element else ():
        conditions = []
        for condition in group.children("Condition"):
            if is_criterion(condition):
                condition.ignore()
            else:
                conditions.append(_read_condition(condition, context, {} if triggering is None else triggering))
        groups.append(conditions)
    return Trigger([group for group in groups if group]) if any(groups) else None


def is_criterion(condition: Element) -> bool:
    return condition.node.attributes.get("name", "").startswith(CRITERION)


def _read_condition(element: Element, context: Context, triggering: Triggering) -> TriggerCondition:
    edge = cast(Edge, element.choice("conditionEdge", get_args(Edge), "none"))
    delay = element.number("delay", 0.0, least=0)
    kind = element.only().resolved("ByEntityCondition", "ByValueCondition")
    if kind.tag == "ByEntityCondition":
        test = _by_entity(kind, context, triggering)
    else:
        value = kind.only()
        test = value.pick(_BY_VALUE)(value, context)
    if context.is_scenario_runner:  # It knows no edges, and waits for each condition of a group to have held once.
        return TriggerCondition(context.clock, test, "none", delay, latches=True)
    return TriggerCondition(context.clock, test, edge, delay)


def _by_entity(element: Element, context: Context, triggering: Triggering) -> Test:
    holder = element.child("TriggeringEntities")
    needs_all = holder.choice("triggeringEntitiesRule", ("any", "all"), "any") == "all"
    make_test = read_entity_condition(element.child("EntityCondition").only(), context)
    tests = [(entity, make_test(entity)) for entity in context.members(holder)]
    if not tests:
        raise holder.error("it needs an <EntityRef>")

    def test() -> float | None:
        times = []
        for entity, own_test in tests:
            try:
                since = own_test() if entity.is_present else None
            except AbsentError:
                since = None
            if since is not None:
                times.append(since)
                triggering[entity] = None
        if needs_all:
            return max(times) if len(times) == len(tests) else None
        return min(times, default=None)

    return test


def _simulation_time(element: Element, context: Context) -> Test:
    limit = element.number("value")
    context.latest_time = max(context.latest_time, limit)
    return Threshold(context.clock, lambda: context.clock.now, element.choice("rule", RULES), limit)


def _parameter(element: Element, context: Context) -> Test:
    if element.tag == "ParameterCondition":
        parameter = element.parameter("parameterRef", element.scope)
    else:
        parameter = element.parameter("variableRef", context.variables)
    rule = element.choice("rule", RULES)
    limit = element.value("value", "double" if isinstance(parameter.value, float) else parameter.type)
    return lambda: parameter.changed if compare(parameter.value, rule, limit) else None


def _traffic_signal(element: Element, context: Context) -> Test:
    if context.has_signal_phases:
        raise element.unsupported("the phases of a <TrafficSignalController> are not played")
    name = element.text("name")
    state = element.text("state")
    element.note("only a <TrafficSignalStateAction> can give a signal its state")
    return lambda: context.clock.now if context.signals.get(name) == state else None


class _ElementState:
    """A transition holds at the first look after it, so that none is missed whatever the order of the file."""

    _element: StoryElement  # Set by `_link`.

    def __init__(self, element: Element, context: Context) -> None:
        self._state = element.choice("state", (*get_args(State), *TRANSITIONS))
        self._seen = 0
        kind = element.choice("storyboardElementType", ELEMENT_TYPES)
        reference = element.text("storyboardElementRef")
        self._path = context.path
        context.links.append(lambda: self._link(element, context, kind, reference))

    def __call__(self) -> float | None:
        element = self._element
        if self._state not in TRANSITIONS:
            return element.since if element.state == self._state else None
        seen = self._seen
        self._seen = element.transitions[self._state]
        return element.transition_times[self._state] if self._seen > seen else None

    def _link(self, element: Element, context: Context, kind: str, reference: str) -> None:
        """A name may have those of its parents before it, joined by `::`.

        A maneuver that is taken from a catalog several times repeats its names, so the nearest in the tree is meant.
        """
        named = context.named.get(kind, [])
        wanted = tuple(reference.split("::"))
        found = [(path, each) for path, each in named if path[-len(wanted) :] == wanted or path[-1] == reference]
        if not found:
            hint = suggestion(reference, [path[-1] for path, _ in named]) if named else "the file has none"
            raise element.error(f"there is no {kind} {reference[:60]}; {hint}")
        shared = [len(list(takewhile(bool, map(operator.eq, path, self._path)))) for path, _ in found]
        if shared.count(max(shared)) > 1:
            element.note(f"more than one {kind} is called {reference[:60]}; the first is meant")
        self._element = found[shared.index(max(shared))][1]


_BY_VALUE: dict[str, Callable[[Element, Context], Test]] = {
    "ParameterCondition": _parameter,
    "SimulationTimeCondition": _simulation_time,
    "StoryboardElementStateCondition": _ElementState,
    "TrafficSignalCondition": _traffic_signal,
    "VariableCondition": _parameter,
}
