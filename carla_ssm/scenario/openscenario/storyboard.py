"""Reading a <Storyboard> into the trigger engine's elements."""

from typing import NamedTuple, cast

from carla_ssm.scenario.openscenario.actions.behaviour import ActionStage
from carla_ssm.scenario.openscenario.actions.environment import read_environment
from carla_ssm.scenario.openscenario.actions.reader import PLACING, Actors, ReadAction, read_action
from carla_ssm.scenario.openscenario.conditions import read_trigger
from carla_ssm.scenario.openscenario.context import Context, MovingAction
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scenario.story.elements import Priority, StoryAction, StoryElement
from carla_ssm.scenario.story.triggers import Trigger

Path = tuple[str, ...]  # the names of an element's parents, and its own


class Storyboard(NamedTuple):
    init: list[ReadAction]
    initialised: list[Entity]  # those that Init has private actions for
    stories: list[StoryElement]
    stop: StoryElement | None  # It starts when the stop trigger fires.


def read_storyboard(element: Element, context: Context) -> Storyboard:
    init, initialised = _read_init(element.child("Init").child("Actions"), context)
    stories = [_read_story(story, context) for story in element.children("Story")]
    context.path = ()
    trigger = read_trigger(element.find("StopTrigger"), context)
    stop = StoryElement(context.clock, "", start=trigger) if trigger else None
    for link in context.links:
        link()
    return Storyboard(init, initialised, stories, stop)


def _read_init(element: Element, context: Context) -> tuple[list[ReadAction], list[Entity]]:
    actions = []
    initialised = []
    for child in element.children():
        if child.tag == "Private":
            entity = context.entity(child)
            initialised.append(entity)
            actions += [read_action(each, [entity].copy, context) for each in child.children("PrivateAction")]
        elif environment := child.find("EnvironmentAction"):
            weather, context.friction_factor = read_environment(environment.only())
            context.weather |= weather
        else:
            actions.append(read_action(child.resolved("GlobalAction", "UserDefinedAction"), list, context))
    return actions, initialised


def _path(element: Element, parents: Path) -> Path:
    return *parents, element.text("name", "")


def _named(context: Context, kind: str, path: Path, element: StoryElement) -> StoryElement:
    context.named.setdefault(kind, []).append((path, element))
    return element


def _repeats(element: Element) -> int:
    return max(element.whole("maximumExecutionCount", 1), 1)


def _read_story(element: Element, context: Context) -> StoryElement:
    path = _path(element, ())
    acts = [_read_act(act, path, context) for act in element.children("Act")]
    return _named(context, "story", path, StoryElement(context.clock, path[-1], acts))


def _read_act(element: Element, parents: Path, context: Context) -> StoryElement:
    path = _path(element, parents)
    context.path = path
    start = read_trigger(element.find("StartTrigger"), context)
    stop = read_trigger(element.find("StopTrigger"), context)
    context.act_has_stop = stop is not None
    groups = [_read_group(group, path, start, context) for group in element.children("ManeuverGroup")]
    if context.is_scenario_runner and stop and not any(group.children for group in groups):
        never = Trigger(context.clock, [])
        groups.append(StoryElement(context.clock, "", start=never))  # There, an empty act waits to be stopped.
    return _named(context, "act", path, StoryElement(context.clock, path[-1], groups, start=start, stop=stop))


def _read_group(element: Element, parents: Path, act_start: Trigger | None, context: Context) -> StoryElement:
    path = _path(element, parents)
    holder = element.find("Actors")
    listed = context.members(holder) if holder else []
    is_selecting = holder is not None and holder.flag("selectTriggeringEntities", False)

    def actors() -> list[Entity]:
        causes = act_start.causes if act_start and is_selecting else ()
        return list(dict.fromkeys([*listed, *(each for each in causes if isinstance(each, Entity))]))

    written = element.children("CatalogReference", "Maneuver")
    maneuvers = [_read_maneuver(each.resolved("Maneuver"), path, actors, context) for each in written]
    group = StoryElement(context.clock, path[-1], maneuvers, repeats=_repeats(element))
    return _named(context, "maneuverGroup", path, group)


def _read_maneuver(element: Element, parents: Path, actors: Actors, context: Context) -> StoryElement:
    path = _path(element, parents)
    events = [_read_event(event, path, actors, context) for event in element.children("Event")]
    return _named(context, "maneuver", path, StoryElement(context.clock, path[-1], events))


def _read_event(element: Element, parents: Path, actors: Actors, context: Context) -> StoryElement:
    path = _path(element, parents)
    written = element.choice("priority", ("override", "overwrite", "parallel", "skip"), "override")
    priority = cast(Priority, written.replace("overwrite", "override"))  # Its name before version 1.2.
    actions = []
    for action in element.children("Action"):
        own_path = _path(action, path)
        read = read_action(action.only(), actors, context)
        own = StoryAction(context.story, own_path[-1], read.launch, read.dependencies)
        if 0 < read.dependencies().stage < ActionStage.OTHER:
            context.moving.append(MovingAction(own, read.actors() if read.element.tag in PLACING else ()))
        actions.append(_named(context, "action", own_path, own))
    context.path = path
    start = read_trigger(element.find("StartTrigger"), context)
    event = StoryElement(context.clock, path[-1], actions, start=start, repeats=_repeats(element), priority=priority)
    return _named(context, "event", path, event)
