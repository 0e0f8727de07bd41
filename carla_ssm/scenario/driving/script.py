"""A named actor: where it starts, and the schedule and triggers that it acts on."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.road import Lane, Road
from carla_ssm.scenario.driving.drivers import Drivers
from carla_ssm.scenario.driving.routes import Route
from carla_ssm.scenario.format.actors import Action, Condition, Drive, Placement
from carla_ssm.scenario.format.schema import SAME_TIME, Scenario
from carla_ssm.scene import TYPICAL, Actor, Command, Dynamics, Event, Scene
from carla_ssm.scene.actor import WHEELBASE_SHARE
from carla_ssm.sim.builtin.collisions import separation

TOWN_SPEED = 50 / 3.6  # m/s, the target of a `traffic` driver that starts at rest


class Script:
    def __init__(self, scenario: Scenario, name: str, number: int, drivers: Drivers) -> None:
        self.name = name
        self.id = number
        self.is_done = False
        self._scenario = scenario
        self._spec = scenario.actors[name]
        self._drivers = drivers
        self._road = drivers.road
        self._rng = np.random.default_rng([scenario.seed, 2, number])
        self._steps = sorted(enumerate(self._spec.schedule), key=lambda step: step[1].time)
        self._triggers = list(enumerate(self._spec.triggers))

    def start(self) -> Actor:
        """The actor at time 0, with its driver added."""
        spec = self._spec
        row = len(self._drivers.rows)
        key = "at"
        try:
            actor, lane = self._placed(spec.at, self._road)
            key = "route"
            self._drivers.add([actor])
            self.set_drive(row, actor, spec.first_drive, lane)
        except InputError as error:
            raise self._scenario.error(("actors", self.name, key), str(error)) from None
        if spec.first_drive == "hold":
            return actor
        driver = self._drivers.rows[row]
        curvature = float(self._drivers.windows[driver["slot"]]["curvature"][driver["cursor"]])
        return replace(actor, steer=math.atan2(curvature * (actor.wheelbase or 0.0), abs(1 - curvature * driver["e"])))

    def act(self, scene: Scene) -> Iterator[Event]:
        """Do what is due at this tick."""
        while self._steps and self._steps[0][1].time <= scene.time + SAME_TIME:
            index, step = self._steps.pop(0)
            self._do(scene, step, "schedule", index)
        for index, trigger in [each for each in self._triggers if self._holds(each[1].when, scene)]:
            self._triggers.remove((index, trigger))
            self._do(scene, trigger, "triggers", index)
            yield Event(scene.time, "note", self.id, detail=f"{self.name}: trigger {index} fired")

    def unused(self) -> Iterator[str]:
        for index, _ in self._triggers:
            yield f"{self.name}: trigger {index} never fired"
        if self._steps:
            _, step = self._steps[0]
            yield f"{self.name}: the run ended before its step at {step.time:g} s"

    def cancel(self) -> None:
        self._steps = []
        self._triggers = []

    def _placed(self, place: Placement, road: Road) -> tuple[Actor, Lane | None]:
        spec = self._spec
        lane = None
        if place.road is not None and place.lane is not None and place.s is not None:
            lane = road.lane_at(place.road, place.lane, place.s)
            x, y, level, heading = road.from_frenet(
                place.road, place.lane, place.s, place.e or 0, place.heading_error or 0
            )
        else:
            x = place.x or 0.0
            y = place.y or 0.0
            level = math.nan if place.z is None else place.z
            heading = math.remainder(place.heading or 0.0, math.tau)
        z, grade = road.surface(x, y, level, heading)
        mass = spec.mass or TYPICAL[spec.kind].mass
        dynamics = Dynamics(mass, **(spec.dynamics.model_dump() if spec.dynamics else {}))
        actor = Actor(
            self.id,
            x,
            y,
            heading,
            spec.speed,
            spec.shape,
            z=z,
            grade=grade,
            kind=spec.kind,
            height=spec.height,
            wheelbase=spec.wheelbase or WHEELBASE_SHARE * spec.shape.length,
            steer=spec.steer or 0.0,
            accel=(spec.accel or 0.0) if spec.torque is None else dynamics.accel(spec.torque, spec.speed, grade),
            torque=spec.torque,
            dynamics=dynamics,
            name=self.name,
            role="hero" if self.name == self._scenario.ego_name else "",
        )
        return actor, lane

    def _holds(self, when: Condition, scene: Scene) -> bool:
        row = scene.index(self.id)
        if scene.time + SAME_TIME < (when.time or 0):
            return False
        if self._drivers.rows["travelled"][row] + 1e-6 < (when.travelled or 0):
            return False
        if when.distance is None and when.ttc is None:
            return True
        other = list(self._scenario.actors).index(when.to or self._scenario.ego_name) + 1
        if other not in scene:
            return False
        gap, closing = separation(scene.rows, row, scene.index(other))
        near = when.distance is None or gap <= when.distance + 1e-6
        return near and (when.ttc is None or gap <= when.ttc * max(closing, 0.0) + 1e-6)

    def _do(self, scene: Scene, action: Action, *key: str | int) -> None:
        row = scene.index(self.id)
        actor = scene[self.id]
        try:
            if action.drive:
                self.set_drive(row, actor, action.drive)
            if action.change_lane or action.offset is not None:
                self._move_over(row, actor, action)
        except InputError as error:
            raise self._scenario.error(("actors", self.name, *key), f"at {scene.time:g} s, {error}") from None
        controls = action.model_dump(include={"steer", "accel", "torque", "throttle", "brake"})
        self._drivers.command(row, Command(**controls))
        if action.speed is not None:
            self._drivers.reach_speed(row, action.speed, action.rate)
        self.is_done |= action.remove

    def set_drive(self, row: int, actor: Actor, drive: Drive, lane: Lane | None = None) -> None:
        driver = self._drivers.rows[row]
        if drive != "traffic" and driver["yields"]:
            self._drivers.command(row, Command(accel=0.0))
        if drive == "hold":
            driver["steers"] = False
        elif not driver["steers"]:
            self._take_route(row, actor, lane, random_turns=drive == "traffic")
            if lane is None and not self._spec.path:
                self._drivers.move_over(row, 0.0, max(actor.speed, 2.0) * Action().over)
        if drive == "traffic":
            self._drivers.reach_speed(row, max(actor.speed, self._spec.speed) or TOWN_SPEED, Action().rate)
            driver["yields"] = True

    def _take_route(self, row: int, actor: Actor, lane: Lane | None = None, random_turns: bool = False) -> None:
        known = self._drivers.routes.get(self.id)
        route = known or Route(self._road, self._spec.route, self._rng if random_turns else None)
        if self._spec.path and not known:
            route.trace(actor.x, actor.y, actor.z, actor.heading, self._spec.path)
        else:
            route.join(lane or self._lane_under(actor), actor.x, actor.y, float(self._drivers.rows["along"][row]))
        self._drivers.follow(row, route, actor)

    def _lane_under(self, actor: Actor) -> Lane:
        return self._road.lanes[self._road.to_frenet(actor.x, actor.y, actor.z, actor.heading).lane]

    def _move_over(self, row: int, actor: Actor, action: Action) -> None:
        if action.change_lane:
            lane = self._lane_under(actor)
            index = lane.left if action.change_lane == "left" else lane.right
            beside = None if index is None else self._road.lanes[index]
            if beside is None or not beside.is_paved or beside.lane_id * lane.lane_id < 0:
                where = f"lane {lane.lane_id} of road {lane.road_id}"
                raise InputError(f"{where} has no lane going the same way on its {action.change_lane}: use offset")
            self._take_route(row, actor, beside)
        elif not self._drivers.rows["steers"][row]:
            self._take_route(row, actor)
        self._drivers.move_over(row, action.offset or 0.0, max(actor.speed, 2.0) * action.over)
