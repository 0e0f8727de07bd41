"""The schema of a scenario's actors: what they are, where they start and what they do."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from carla_ssm.scenario.format.section import AnyCase, Section, problem_at
from carla_ssm.scenario.format.units import Accel, Angle, Mass, Metres, Ratio, Seconds, Size, Speed, Torque
from carla_ssm.scene import TYPICAL, Box, Circle, Circles, Dynamics, Kind, Shape

MAX_PATH = 10_000.0  # m

Drive = Annotated[Literal["hold", "lane", "traffic"], AnyCase]
FirstDrive = Annotated[Literal["hold", "lane", "traffic", "external"], AnyCase]
Steer = Annotated[Angle, Field(gt=-1.5, lt=1.5)]
Share = Annotated[Ratio, Field(ge=0, le=1)]
Turn = Literal["left", "straight", "right"] | int  # or the id of the road to take


class Placement(Section):
    """A lane position, one that is relative to another actor's start, or coordinates."""

    road: Annotated[int | str, Field(union_mode="left_to_right")] | None = None
    lane: int | None = None
    s: Metres | None = None
    relative_to: str | None = None
    ahead: Metres | None = None  # of that actor's centre, along its lane
    lanes_left: int | None = None  # of its lane
    e: Metres | None = None
    heading_error: Angle | None = None
    x: Metres | None = None
    y: Metres | None = None
    z: Metres | None = None  # picks the level where roads cross; the lowest if left out
    heading: Angle | None = None

    @model_validator(mode="after")
    def _one_way(self) -> "Placement":
        on_lane = self.given("road", "lane", "s", "relative_to", "ahead", "lanes_left", "e", "heading_error")
        on_map = self.given("x", "y", "z", "heading")
        if on_lane and on_map:
            raise problem_at((on_map[0],), f"coordinates cannot go with {on_lane[0]}; use one or the other")
        if self.relative_to is not None:
            self.at_most_one("road", "lane", "s", "relative_to")
        elif relative := self.given("ahead", "lanes_left"):
            raise problem_at((relative[0],), "needs relative_to, the actor that it is counted from")
        elif on_lane[:3] != ["road", "lane", "s"] and on_map[:2] != ["x", "y"]:
            raise ValueError("give road, lane and s, or x and y, or relative_to")
        return self


class Arrive(Section):
    """Be at a place just as another actor reaches its own."""

    at: Placement
    other_at: Placement
    other: str | None = None  # the ego if left out
    speed: Annotated[Speed, Field(ge=0)] | None = None  # to have on arrival
    steady: Annotated[Metres, Field(ge=0)] = 0.0  # the last of the way, driven at that speed

    @model_validator(mode="after")
    def _consistent(self) -> "Arrive":
        if self.steady and not self.speed:
            raise problem_at(("steady",), "needs the speed to drive it at")
        return self


class Action(Section):
    """What an actor does from now on. What is left out goes on as it was."""

    steer: Steer | None = None
    accel: Accel | None = None
    torque: Torque | None = None
    throttle: Share | None = None
    brake: Share | None = None
    speed: Annotated[Speed, Field(ge=0)] | None = None  # to reach and keep
    rate: Annotated[Accel, Field(gt=0)] = 3.0  # at which to reach the speed
    offset: Metres | None = None  # left of the lane's centre
    change_lane: Annotated[Literal["left", "right"], AnyCase] | None = None
    over: Annotated[Seconds, Field(gt=0)] = 3.0  # how long the sideways move takes
    arrive: Arrive | None = None
    drive: Drive | None = None
    remove: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> "Action":
        self.at_most_one("accel", "torque", "speed", "arrive", "throttle" if self.brake is None else "brake")
        self.at_most_one("steer", "offset" if self.change_lane is None else "change_lane")
        return self


class Step(Action):
    time: Seconds


class ConditionSpec(Section):
    """It holds when all that is given holds."""

    time: Seconds | None = None  # at least
    travelled: Metres | None = None  # at least
    distance: Metres | None = None  # at most, between the two outlines
    ttc: Seconds | None = None  # at most: that distance over the rate at which it shrinks
    to: str | None = None  # the other actor; the ego if left out
    warning: bool | None = None  # whether the ego's warning has come, even if it has ended since
    delay: Seconds = 0.0  # from when it holds to when the action starts

    @model_validator(mode="after")
    def _not_empty(self) -> "ConditionSpec":
        if not self.given("time", "travelled", "distance", "ttc", "warning"):
            raise ValueError("give time, travelled, distance, ttc or warning")
        return self


class TriggerSpec(Action):
    when: ConditionSpec


class PathSegment(Section):
    """Part of a path. Its curvature changes evenly from that of the segment before."""

    length: Annotated[Metres, Field(ge=0)]
    curvature: Annotated[Ratio, Field(ge=-1, le=1)] = 0.0


class DynamicsSpec(Section):
    """The force balance: `Dynamics` without the mass."""

    wheel_radius: Size = Dynamics().wheel_radius
    drag_area: Annotated[Ratio, Field(ge=0, le=100)] = Dynamics().drag_area
    rolling: Share = Dynamics().rolling
    air_density: Annotated[Ratio, Field(ge=0, le=100)] = Dynamics().air_density


class ActorSpec(Section):
    at: Placement
    kind: Annotated[Kind, AnyCase] = "vehicle"
    blueprint: str | None = None  # what plays it in CARLA
    length: Size | None = None
    width: Size | None = None
    height: Size | None = None
    radius: Size | None = None  # makes it a circle
    circles: Annotated[int, Field(ge=1, le=255)] | None = None  # covers the box with so many circles
    wheelbase: Annotated[Size, Field(ge=0.01)] | None = None
    mass: Annotated[Mass, Field(ge=1)] | None = None
    dynamics: DynamicsSpec | None = None
    speed: Speed = 0.0
    steer: Steer | None = None
    accel: Accel | None = None
    torque: Torque | None = None
    drive: FirstDrive | None = None
    route: tuple[Turn, ...] = ()
    path: tuple[PathSegment, ...] = ()
    schedule: tuple[Step, ...] = ()
    triggers: tuple[TriggerSpec, ...] = ()

    @field_validator("route", mode="before")
    @classmethod
    def _turns(cls, route: Any) -> Any:
        turns = [str(turn).strip().lower() for turn in (route if isinstance(route, list | tuple) else [route])]
        if not all(turn in ("left", "straight", "right") or turn.isdecimal() for turn in turns):
            raise ValueError("must list, for each junction, left, straight, right or the id of the road to take")
        return turns

    @model_validator(mode="after")
    def _consistent(self) -> "ActorSpec":
        self.at_most_one("accel", "torque")
        for size in ("length", "width", "circles"):
            self.at_most_one(size, "radius")
        if sum(segment.length for segment in self.path) > MAX_PATH:
            raise problem_at(("path",), f"may be at most {MAX_PATH:g} m long; it goes straight on from its end")
        if self.route and self.path:
            raise problem_at(("path",), "cannot go with route; keep one")
        if self.first_drive != "hold" and (self.steer is not None or self.speed < 0):
            raise problem_at(("drive",), "an actor that follows a lane or path cannot reverse or be given steer")
        scripted = [name for name in ("steer", "accel", "torque", "schedule", "triggers") if getattr(self, name)]
        if self.drive == "external" and scripted:
            raise problem_at((scripted[0],), "cannot go with drive: external, which leaves the actor to someone else")
        if self.first_drive == "traffic" and (forced := self.given("accel", "torque")):
            raise problem_at((forced[0],), "traffic picks its own acceleration: use drive: lane")
        return self

    @property
    def shape(self) -> Shape:
        if self.radius is not None:
            return Circle(self.radius)
        box = Box(self.length or TYPICAL[self.kind].length, self.width or TYPICAL[self.kind].width)
        return Circles.covering(box, self.circles) if self.circles else box

    @property
    def first_drive(self) -> Drive:
        """Whatever is put along a lane keeps to it, unless it is given a steering angle or a heading of its own."""
        is_on_lane = bool(self.at.given("lane", "relative_to"))
        if self.drive == "external":
            return "hold"
        along_a_lane = is_on_lane and not self.at.heading_error and self.steer is None and self.speed >= 0
        return self.drive or ("lane" if along_a_lane or self.route or self.path else "hold")
