"""Reading any action, by its tag."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.scenario.driving.stations import STRAIGHT_ON
from carla_ssm.scenario.openscenario.actions import lateral, routing, spacing, speed
from carla_ssm.scenario.openscenario.actions.behaviour import SPEED, STEERING, ActionStage, Behaviour, instant
from carla_ssm.scenario.openscenario.actions.environment import read_environment
from carla_ssm.scenario.openscenario.bodies import note_controller
from carla_ssm.scenario.openscenario.context import Context, LocatedError
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.state import AbsentError
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scenario.openscenario.xml.parameters import Value, as_number
from carla_ssm.scenario.story.elements import Dependencies, Steps, Task, at_once

GROUPS = ("PrivateAction", "GlobalAction", "LongitudinalAction", "LateralAction", "RoutingAction")  # of other actions
PLACING = ("AddEntityAction", "TeleportAction", "FollowTrajectoryAction")
WAIT = "MW_WaitAction"  # RoadRunner's command for a phase in which nothing is done

Actors = Callable[[], Sequence[Entity]]
Launch = Callable[[float], Sequence[Task]]


class ReadAction(NamedTuple):
    element: Element  # the innermost, whose tag says what it does
    launch: Launch
    actors: Actors = list
    dependencies: Callable[[], Dependencies] = Dependencies


def read_action(element: Element, actors: Actors, context: Context) -> ReadAction:
    """`actors` gives the entities that a private action is for, when it starts."""
    while element.tag in GROUPS:
        element = element.only()
    if element.tag == "EntityAction":
        entity = context.entity(element)
        element = element.only()
        return _for_each(element, element.pick(_ON_ENTITY), lambda: [entity], context)
    if element.tag in _PRIVATE:
        return _for_each(element, _PRIVATE[element.tag], actors, context)
    if element.tag == "UserDefinedAction":
        return _command(element.child("CustomCommandAction"), context)
    do = element.pick(_GLOBAL)(element, context)
    return ReadAction(element, lambda start: [at_once(lambda: do(start), start)])


def _for_each(
    element: Element, read: Callable[[Element, Context], Behaviour], actors: Actors, context: Context
) -> ReadAction:
    with context.mentions() as named:
        behaviour = read(element, context)

    def task(entity: Entity, start: float) -> Task:
        steps = _located(behaviour, entity, start, element, context)
        controls = tuple((entity, control) for control in behaviour.controls)
        return Task(steps, controls, partial(_let_go, entity, behaviour.controls), behaviour.follows)

    def launch(start: float) -> list[Task]:
        if not actors():
            context.notes.append(str(element.error("not done, as its <ManeuverGroup> has no actors")))
        return [task(entity, start) for entity in actors()]

    return ReadAction(element, launch, actors, lambda: behaviour.dependencies(actors(), named))


def _located(behaviour: Behaviour, entity: Entity, start: float, element: Element, context: Context) -> Steps:
    """Errors get the action's file and line. An action that needs an entity that is not in the scene only ends.

    An entity that has yet to appear can be placed, and given the speed to appear with.
    """
    can_prepare = not entity.has_appeared and (element.tag in PLACING or behaviour.stage == ActionStage.SPEED)
    try:
        if context.has_started and element.tag != "AddEntityAction" and not can_prepare:
            entity.present()
        return (yield from behaviour.steps(entity, start))
    except AbsentError as error:
        if not context.has_started:
            raise element.error("it needs an entity that Init does not place") from None
        context.notes.append(str(element.error(f"not done, as {error}")))
    except LocatedError:
        raise
    except InputError as error:
        raise element.error(f"at {context.clock.now:g} s, {error}") from None
    return None


def _let_go(entity: Entity, controls: tuple[str, ...], time: float) -> None:
    """Take back what a stopped action had planned for the coming tick."""
    if SPEED in controls:
        entity.hold_speed(time)
    if STEERING in controls:
        entity.hold_offset(time)


def _command(element: Element, context: Context) -> ReadAction:
    """A wait lasts until its act is stopped. Any other command is over at once."""
    command = element.text("type", "")
    element.ignore()
    element.note(f"a file never runs commands, so {command[:60] or 'this one'} does nothing")
    waits = command == WAIT and context.act_has_stop

    def steps(start: float) -> Steps:
        while waits:
            yield
        return start

    return ReadAction(element, lambda start: [Task(steps(start))])


def _nothing(entity: Entity, start: float) -> None:
    """For what does not change the motion."""


def _appearance(element: Element, _context: Context) -> Behaviour:
    element.ignore()
    element.note("lights, animations and visibility do not change the motion, and are not played")
    return instant(_nothing, ActionStage.OTHER)


def _controller(element: Element, context: Context) -> Behaviour:
    autopilot = None
    for part in element.children() if element.tag == "ControllerAction" else [element]:
        if part.tag == "OverrideControllerValueAction":
            _refuse_overrides(part)
        elif part.tag == "ActivateControllerAction" and context.is_scenario_runner and part.has("longitudinal"):
            autopilot = part.flag("longitudinal")
            part.ignore()
            part.note("CARLA's autopilot is played by the driver of the background traffic")
        else:
            note_controller(part.resolved("AssignControllerAction", "ActivateControllerAction"))

    def switch(entity: Entity, _start: float) -> None:
        if autopilot is not None:
            entity.has_autopilot = autopilot

    return instant(switch, ActionStage.OTHER)


def _refuse_overrides(element: Element) -> None:
    for control in element.children():
        if control.flag("active"):
            raise control.unsupported("pedals and the wheel are the controller's; use a speed or lateral action")
        control.ignore()


def _random_route(element: Element, _context: Context) -> Behaviour:
    element.note("the entity goes straight on at junctions, rather than at random")
    return instant(lambda entity, _start: entity.set_itinerary(STRAIGHT_ON), ActionStage.ROUTE)


def _delete(_element: Element, context: Context) -> Behaviour:
    def delete(entity: Entity, start: float) -> None:
        is_put_back = context.has_started and entity.added_at == start > 0
        if not is_put_back:
            entity.leave()

    return instant(delete, ActionStage.REMOVE, (SPEED, STEERING))


def _set_value(element: Element, context: Context) -> Callable[[float], None]:
    if element.tag == "ParameterAction":
        parameter = element.parameter("parameterRef", element.scope)
    else:
        parameter = element.parameter("variableRef", context.variables)
    context.changed.append(parameter)
    change = element.only().resolved("SetAction", "ModifyAction")
    if change.tag == "SetAction":
        value = change.value("value", parameter.type)
    elif not isinstance(parameter.value, float):
        raise change.error(f"only a number can be modified, not a {parameter.type}")
    else:
        change = change.child("Rule").only().resolved("AddValue", "MultiplyByValue")
        value = change.number("value")

    def changed(old: Value) -> Value:
        if change.tag == "SetAction":
            return value
        return float(old) + as_number(value) if change.tag == "AddValue" else float(old) * as_number(value)

    def set_value(_start: float) -> None:
        parameter.value = changed(parameter.value)

    return set_value


def _environment(element: Element, context: Context) -> Callable[[float], None]:
    """Only Init's is applied; `read_init` sees to that."""
    if read_environment(element.only()).friction_factor != context.friction_factor:
        context.friction_change = element.unsupported("the friction cannot change during a run")
    element.note("the weather does not change during a run")
    return lambda _start: None


def _traffic_signal(element: Element, context: Context) -> Callable[[float], None]:
    return context.signals.read_action(element)


def _monitor(element: Element, context: Context) -> Callable[[float], None]:
    remark = f"monitor {element.text('monitorRef')} is {element.text('value')}"
    return lambda _start: context.notes.append(remark)


_PRIVATE = {
    "SpeedAction": speed.read_speed,
    "SpeedProfileAction": speed.read_speed_profile,
    "LongitudinalDistanceAction": spacing.read_longitudinal_distance,
    "SynchronizeAction": spacing.read_synchronize,
    "LaneChangeAction": lateral.read_lane_change,
    "LaneOffsetAction": lateral.read_lane_offset,
    "LateralDistanceAction": lateral.read_lateral_distance,
    "TeleportAction": routing.read_teleport,
    "AssignRouteAction": routing.read_assign_route,
    "AcquirePositionAction": routing.read_acquire_position,
    "FollowTrajectoryAction": routing.read_follow_trajectory,
    "RandomRouteAction": _random_route,
    "AppearanceAction": _appearance,
    "VisibilityAction": _appearance,
    "ControllerAction": _controller,
    "ActivateControllerAction": _controller,
}
_ON_ENTITY = {"AddEntityAction": routing.read_teleport, "DeleteEntityAction": _delete}
_GLOBAL = {
    "ParameterAction": _set_value,
    "VariableAction": _set_value,
    "EnvironmentAction": _environment,
    "InfrastructureAction": _traffic_signal,
    "SetMonitorAction": _monitor,
}
