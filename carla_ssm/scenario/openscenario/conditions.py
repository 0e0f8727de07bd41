"""Reading triggers, and the conditions that are not about an entity."""

import bisect
import operator
from collections.abc import Callable, Collection
from itertools import takewhile
from typing import cast, get_args

from carla_ssm.scenario.format.section import suggestion
from carla_ssm.scenario.openscenario.context import Context
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.entity_conditions import read_entity_condition
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scenario.story.elements import State, StoryElement
from carla_ssm.scenario.story.thresholds import RULES, Threshold, compare
from carla_ssm.scenario.story.triggers import TOLERANCE, Change, Edge, Test, Trigger, TriggerCondition

CRITERION = "criteria_"  # scenario_runner writes its pass criteria as conditions whose names begin so
ELEMENT_TYPES = ("story", "act", "maneuverGroup", "maneuver", "event", "action")
TRANSITIONS = ("startTransition", "endTransition", "stopTransition", "skipTransition")


def read_trigger(element: Element | None, context: Context) -> Trigger | None:
    """None if it has no conditions."""
    groups = []
    for group in element.children("ConditionGroup") if element else ():
        conditions = []
        for condition in group.children("Condition"):
            if is_criterion(condition):
                condition.ignore()
            else:
                conditions.append(_read_condition(condition, context))
        groups.append(conditions)
    return Trigger(context.clock, [group for group in groups if group]) if any(groups) else None


def switched_off(context: Context) -> set[StoryElement]:
    """The elements that the parameters rule out, as a scenario's other branch, with all that waits on them."""
    off: set[StoryElement] = set()

    def is_off(element: StoryElement) -> bool:
        groups = element.start_trigger.groups if element.start_trigger else ()
        tests = (
            [each.test for each in group if isinstance(each.test, _ParameterTest | _ElementState)] for group in groups
        )
        return element.parent in off or (bool(groups) and all(any(test.is_off(off) for test in each) for each in tests))

    waiting = {element for named in context.named.values() for _, element in named if not element.has_started}
    while found := set(filter(is_off, waiting - off)):
        off |= found
    return off


def is_criterion(condition: Element) -> bool:
    return condition.node.attributes.get("name", "").startswith(CRITERION)


def _read_condition(element: Element, context: Context) -> TriggerCondition:
    edge = cast(Edge, element.choice("conditionEdge", get_args(Edge), "none"))
    delay = element.number("delay", 0.0, least=0)
    kind = element.only().resolved("ByEntityCondition", "ByValueCondition")
    if kind.tag == "ByEntityCondition":
        test = _by_entity(kind, context)
    else:
        value = kind.only()
        test = value.pick(_BY_VALUE)(value, context)
    if context.is_scenario_runner:  # It knows no edges, and waits for each condition of a group to have held once.
        return TriggerCondition(context.clock, test, "none", delay, latches=True)
    return TriggerCondition(context.clock, test, edge, delay)


def _by_entity(element: Element, context: Context) -> Test:
    """Its truth is the entities for which it holds."""
    holder = element.child("TriggeringEntities")
    needs_all = holder.choice("triggeringEntitiesRule", ("any", "all"), "any") == "all"
    make_test = read_entity_condition(element.child("EntityCondition").only(), context)
    tests = [(entity, make_test(entity)) for entity in context.members(holder)]
    if not tests:
        raise holder.error("it needs an <EntityRef>")

    def test(since: float) -> list[Change]:
        if len(tests) == 1:
            return [(time, (tests[0][0],) if truth else ()) for time, truth in tests[0][1](since)]
        own_changes = [(time, entity, truth) for entity, own_test in tests for time, truth in own_test(since)]
        holders: dict[Entity, bool] = {}
        changes: list[Change] = []
        for time, entity, truth in sorted(own_changes, key=lambda change: change[0]):
            holders[entity] = bool(truth)
            who = tuple(each for each, holds in holders.items() if holds)
            if len(holders) == len(tests):
                changes.append((time, () if needs_all and len(who) < len(tests) else who))
        return changes

    return test


def _simulation_time(element: Element, context: Context) -> Test:
    limit = element.number("value")
    context.latest_time = max(context.latest_time, limit)
    return Threshold(context.clock, lambda time: time, element.choice("rule", RULES), limit)


class _ParameterTest:
    """Or a variable's."""

    def __init__(self, element: Element, context: Context) -> None:
        if element.tag == "ParameterCondition":
            parameter = element.parameter("parameterRef", element.scope)
        else:
            parameter = element.parameter("variableRef", context.variables)
        self._parameter = parameter
        self._changed = context.changed
        self._rule = element.choice("rule", RULES)
        self._limit = element.value("value", "double" if isinstance(parameter.value, float) else parameter.type)

    def __call__(self, since: float) -> list[Change]:
        return [(since, self._holds())]

    def is_off(self, off: Collection[StoryElement]) -> bool:  # noqa: ARG002
        return not self._holds() and not any(each is self._parameter for each in self._changed)

    def _holds(self) -> bool:
        return compare(self._parameter.value, self._rule, self._limit)


def _traffic_signal(element: Element, context: Context) -> Test:
    return context.signals.read_condition(element)


class _ElementState:
    """A transition that came before the condition was watched holds at the first look, but has no edge."""

    _element: StoryElement  # Set by `_link`.

    def __init__(self, element: Element, context: Context) -> None:
        self._state = element.choice("state", (*get_args(State), *TRANSITIONS))
        self._seen = 0
        kind = element.choice("storyboardElementType", ELEMENT_TYPES)
        reference = element.text("storyboardElementRef")
        self._path = context.path
        context.links.append(lambda: self._link(element, context, kind, reference))

    def __call__(self, since: float) -> list[Change]:
        history = self._element.history
        if self._state in TRANSITIONS:
            times = [each.time for each in history[self._seen :] if each.name == self._state]
            self._seen = len(history)
            changes: list[Change] = [(since, any(time < since - TOLERANCE for time in times)), (since, False)]
            return changes + [(time, truth) for time in times if time >= since - TOLERANCE for truth in (True, False)]
        past = bisect.bisect(history, since + TOLERANCE, key=lambda each: each.time)
        holds = past > 0 and history[past - 1].state == self._state
        return [(since, holds), *((each.time, each.state == self._state) for each in history[past:])]

    def is_off(self, off: Collection[StoryElement]) -> bool:
        return self._element in off and self._state != "standbyState"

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
    "ParameterCondition": _ParameterTest,
    "SimulationTimeCondition": _simulation_time,
    "StoryboardElementStateCondition": _ElementState,
    "TrafficSignalCondition": _traffic_signal,
    "TrafficSignalControllerCondition": _traffic_signal,
    "VariableCondition": _ParameterTest,
}
