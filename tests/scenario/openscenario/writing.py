"""Small OpenSCENARIO files for the tests. An entity's box is 4 m by 2 m, with its centre 1 m ahead of its position."""

import math

from carla_ssm.scenario import load_scenario, open_simulation


def tag(name, /, *children, **attributes):
    written = "".join(f' {key.rstrip("_")}="{value}"' for key, value in attributes.items() if value is not None)
    return f"<{name}{written}>\n{''.join(children)}</{name}>\n"


def nested(names, /, *children, **attributes):
    """Each tag inside the one before. The last has the children and attributes."""
    *outer, inner = names.split()
    text = tag(inner, *children, **attributes)
    for name in reversed(outer):
        text = tag(name, text)
    return text


def vehicle(name="car", *more, centre=1, accel=20):
    box = tag("BoundingBox", tag("Center", x=centre, y=0, z=0.7), tag("Dimensions", length=4, width=2, height=1.4))
    performance = tag("Performance", maxSpeed=70, maxAcceleration=accel, maxDeceleration=20)
    axles = tag("Axles", tag("FrontAxle", positionX=2.5), tag("RearAxle", positionX=0))
    return tag("Vehicle", *more, box, performance, axles, name=name, vehicleCategory="car")


def pedestrian():
    box = tag("BoundingBox", tag("Center", x=0, y=0, z=0.9), tag("Dimensions", length=0.5, width=0.5, height=1.8))
    return tag("Pedestrian", box, name="adult", mass=80, pedestrianCategory="pedestrian")


def declare(**values):
    types = {bool: "boolean", int: "double", float: "double", str: "string"}
    declarations = (
        tag("ParameterDeclaration", name=k, parameterType=types[type(v)], value=v) for k, v in values.items()
    )
    return tag("ParameterDeclarations", *declarations)


def position(kind, *children, **attributes):
    return nested(f"Position {kind}Position", *children, **attributes)


def lane(s, lane_id=-1, road=1, *children, **more):
    return position("Lane", *children, roadId=road, laneId=lane_id, s=s, **more)


def world(x, y, h=None):
    return position("World", x=x, y=y, h=h)


def turned(h, type="relative"):
    return tag("Orientation", h=h, type=type)


def teleport(place):
    return nested("PrivateAction TeleportAction", place)


def dynamics(name, shape, value, dimension):
    return tag(name, dynamicsShape=shape, value=value, dynamicsDimension=dimension)


def speed(target, shape="step", value=0, dimension="time", **relative):
    written = tag("RelativeTargetSpeed" if relative else "AbsoluteTargetSpeed", value=target, **relative)
    parts = dynamics("SpeedActionDynamics", shape, value, dimension), tag("SpeedActionTarget", written)
    return nested("PrivateAction LongitudinalAction SpeedAction", *parts)


def change_lane(target, shape="sinusoidal", value=2, dimension="time", of=None, **more):
    written = tag("RelativeTargetLane" if of else "AbsoluteTargetLane", value=target, entityRef=of)
    parts = dynamics("LaneChangeActionDynamics", shape, value, dimension), tag("LaneChangeTarget", written)
    return nested("PrivateAction LateralAction LaneChangeAction", *parts, **more)


def route(*places):
    return tag("Route", *(tag("Waypoint", place, routeStrategy="shortest") for place in places), name="r", closed=False)


def polyline(*places, times=None):
    vertices = (tag("Vertex", place, time=times and times[index]) for index, place in enumerate(places))
    return tag("Polyline", *vertices)


def follow(shape, timing=None, closed=False, **more):
    trajectory = tag("TrajectoryRef", tag("Trajectory", tag("Shape", shape), name="t", closed=closed))
    reference = tag("TimeReference", tag("Timing", **timing) if timing else tag("None"))
    mode = tag("TrajectoryFollowingMode", followingMode="position")
    return nested("PrivateAction RoutingAction FollowTrajectoryAction", trajectory, reference, mode, **more)


def by_value(kind, edge="none", delay=0, name="c", **attributes):
    inner = nested(f"ByValueCondition {kind}Condition", **attributes)
    return tag("Condition", inner, name=name, delay=delay, conditionEdge=edge)


def after(time, **more):
    return by_value("SimulationTime", value=time, rule="greaterThan", **more)


def state(kind, name, wanted="completeState", **more):
    attributes = {"storyboardElementType": kind, "storyboardElementRef": name, "state": wanted}
    return by_value("StoryboardElementState", **attributes, **more)


def by_entity(kind, *children, who=("Ego",), needs="any", edge="none", delay=0, **attributes):
    entities = tag("TriggeringEntities", *map(reference, who), triggeringEntitiesRule=needs)
    inner = tag("ByEntityCondition", entities, nested(f"EntityCondition {kind}Condition", *children, **attributes))
    return tag("Condition", inner, name="c", delay=delay, conditionEdge=edge)


def reference(name):
    return tag("EntityRef", entityRef=name)


def trigger(kind, *conditions):
    return tag(kind, tag("ConditionGroup", *conditions)) if conditions else ""


def event(actions, *conditions, name="e", priority="parallel", count=None):
    actions = [actions] if isinstance(actions, str) else actions
    written = (tag("Action", action, name=f"{name}{index}") for index, action in enumerate(actions))
    start = trigger("StartTrigger", *conditions)
    return tag("Event", *written, start, name=name, priority=priority, maximumExecutionCount=count)


def act(actor, *events, start=(), stop=(), name="act", count=1, select=False):
    actors = tag("Actors", reference(actor) if actor else "", selectTriggeringEntities=select)
    group = tag("ManeuverGroup", actors, tag("Maneuver", *events, name="m"), name="g", maximumExecutionCount=count)
    return tag("Act", group, trigger("StartTrigger", *start), trigger("StopTrigger", *stop), name=name)


def scenario(init, *acts, map="straight", stop=(), bodies=None, before="", description="", globals=""):
    """`init` gives each entity's first actions."""
    objects = (tag("ScenarioObject", (bodies or {}).get(name) or vehicle(), name=name) for name in init)
    privates = (tag("Private", *actions, entityRef=name) for name, actions in init.items() if actions)
    story = tag("Story", *acts, name="story") if acts else ""
    storyboard = tag("Storyboard", nested("Init Actions", globals, *privates), story, trigger("StopTrigger", *stop))
    network = nested("RoadNetwork LogicFile", filepath=map)
    return document(before, network, tag("Entities", *objects), storyboard, description=description)


def document(*parts, description=""):
    return tag("OpenSCENARIO", tag("FileHeader", revMajor=1, revMinor=3, description=description), *parts)


def start(s, pace=0, lane_id=-1, road=1):
    return [teleport(lane(s, lane_id, road)), speed(pace)]


class Played:
    """A file's run, on the kinematic plant unless told otherwise. `command` gives the ego's by the time."""

    def __init__(self, path, command=None, **overrides):
        self.scenario = load_scenario(path, {"duration": 10, **overrides})
        simulation = open_simulation(self.scenario)
        self.frames = []
        for frame in simulation.frames():
            self.frames.append(frame)
            simulation.apply(simulation.ego, command and command(frame.scene.time))
        self.events = [event for frame in self.frames for event in frame.events]
        self.notes = "\n".join(event.detail for event in self.events)
        self.end = self.frames[-1].scene.time

    def scene(self, time):
        return self.frames[round(time / self.scenario.dt)].scene

    def actor(self, name, time):
        return self.scene(time)[self.scenario.ids[name]]

    def point(self, name, time, centre=1):
        """Of its reference point."""
        actor = self.actor(name, time)
        return actor.x - centre * math.cos(actor.heading), actor.y - centre * math.sin(actor.heading)

    def started(self, name="e"):
        return next((event.time for event in self.events if event.detail == f"event {name} started"), None)
