"""A YAML scenario's named actors: where each starts, and the schedule and triggers that it acts on."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.road import Lane
from carla_ssm.scenario.driving.arrival import Arrival, Destination, Travel
from carla_ssm.scenario.driving.director import Director
from carla_ssm.scenario.driving.drivers import Drivers
from carla_ssm.scenario.driving.placement import Starts, against_lane, find_place, first_actor
from carla_ssm.scenario.driving.routes import Route
from carla_ssm.scenario.format.actors import Action, Arrive, ConditionSpec, Drive, TriggerSpec
from carla_ssm.scenario.format.schema import SAME_TIME, Scenario
from carla_ssm.scenario.story.elements import Story, StoryAction, StoryElement, Task, at_once
from carla_ssm.scenario.story.triggers import Change, Clock, Trigger, TriggerCondition
from carla_ssm.scene import Actor, Command, Event, Scene
from carla_ssm.sim.builtin.collisions import separation
from carla_ssm.sim.world import World

TOWN_SPEED = 50 / 3.6  # m/s, the target of a `traffic` driver that starts at rest


class ScriptDirector(Director):
    def __init__(self, scenario: Scenario, world: World, lag: float) -> None:
        super().__init__(scenario, world, lag)
        starts: Starts = {}
        ids = scenario.ids
        self._scripts = {number: Script(scenario, name, number, self._drivers, starts) for name, number in ids.items()}
        world.spawn([script.start() for script in self._scripts.values()])

    def unused(self) -> list[str]:
        return [note for script in self._scripts.values() if not script.is_done for note in script.unused()]

    def ego_route(self) -> Route:
        return self._scripts[self._ego].fresh_route(self._world.read()[self._ego])

    def set_manual(self, manual: bool) -> None:
        """While a human drives, traffic cannot count on the ego's route. Afterwards it drives on as traffic does."""
        scene = self._read()
        script = self._scripts[self._ego]
        if self._ego in scene:
            script.cancel()
            script.set_drive(scene.index(self._ego), scene[self._ego], "hold" if manual else "traffic")

    def _act(self, scene: Scene, _command: Command | None) -> tuple[Scene, list[Event]]:
        events = list[Event]()
        for script in self._scripts.values():
            if script.id in scene:
                events += script.act(scene, self.warned_at)
        return self._remove(scene, [script.id for script in self._scripts.values() if script.is_done]), events

    def _cancel(self, actor: int) -> None:
        if actor in self._scripts:
            self._scripts[actor].cancel()


class Script:
    def __init__(self, scenario: Scenario, name: str, number: int, drivers: Drivers, starts: Starts) -> None:
        """All the scripts of a scenario share `starts`, and each adds its own."""
        self.name = name
        self.id = number
        self.is_done = False
        self._scenario = scenario
        self._spec = scenario.actors[name]
        self._drivers = drivers
        self._road = drivers.road
        self._starts = starts
        self._rng = np.random.default_rng([scenario.seed, 2, number])
        self._steps = sorted(enumerate(self._spec.schedule), key=lambda step: step[1].time)
        self._scene: Scene  # of the present tick
        self._warned_at = math.inf
        self._notes: list[str] = []
        self._arriving: tuple[Arrive, Arrival] | None = None
        self._story = Story(Clock(scenario.dt))
        for index, trigger in enumerate(self._spec.triggers):
            self._story.add(self._as_event(index, trigger))

    def start(self) -> Actor:
        """The actor at time 0, with its driver added."""
        spec = self._spec
        row = len(self._drivers.rows)
        key = "at"
        try:
            actor, lane = self._placed()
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

    def act(self, scene: Scene, warned_at: float) -> list[Event]:
        """Do what is due at this tick. `warned_at` [s] is when the ego's warning first came."""
        self._scene = scene
        self._warned_at = warned_at
        while self._steps and self._steps[0][1].time <= scene.time + SAME_TIME:
            index, step = self._steps.pop(0)
            self._do(step, "schedule", index)
        self._story.play(scene.time)
        if self._arriving:
            self._arrive(*self._arriving)
        events = [Event(scene.time, "note", self.id, detail=note) for note in self._notes]
        self._notes.clear()
        return events

    def unused(self) -> Iterator[str]:
        for event in self._story.elements:
            if event.state == "standbyState":
                yield f"{event.name} never fired"
        if self._steps:
            _, step = self._steps[0]
            yield f"{self.name}: the run ended before its step at {step.time:g} s"

    def cancel(self) -> None:
        self._steps = []
        self._arriving = None
        self._story.stop()

    def fresh_route(self, actor: Actor) -> Route:
        route = Route(self._road, self._spec.route)
        if self._spec.path:
            route.trace(actor.x, actor.y, actor.z, actor.heading, self._spec.path)
        else:
            route.join(self._lane_under(actor), actor.x, actor.y)
        return route

    def _placed(self) -> tuple[Actor, Lane | None]:
        pose, lane = find_place(self._spec.at, self._road, self._starts)
        z, grade = self._road.surface(*pose)
        actor = first_actor(self._scenario, self.name, self.id, pose._replace(z=z), grade)
        self._starts[self.name] = (actor, lane)
        if lane is None and (note := against_lane(self._road, actor)):
            self._notes.append(note)
        return actor, lane

    def _as_event(self, index: int, trigger: TriggerSpec) -> StoryElement:
        name = f"{self.name}: trigger {index}"
        clock = self._story.clock

        def fire() -> None:
            self._do(trigger, "triggers", index)
            self._notes.append(f"{name} fired")

        def launch(_start: float) -> list[Task]:
            return [at_once(fire)]

        condition = TriggerCondition(
            clock, lambda _since: [self._latest_change(trigger.when)], delay=trigger.when.delay
        )
        return StoryElement(clock, name, [StoryAction(self._story, name, launch)], start=Trigger(clock, [[condition]]))

    def _latest_change(self, when: ConditionSpec) -> Change:
        """A script hears of a warning a tick after it came, which must not add to the delay."""
        now = self._scene.time
        holds = self._holds(when)
        is_news = holds and when.warning and now - self._warned_at < 1.5 * self._scenario.dt
        return self._warned_at if is_news else now, holds

    def _holds(self, when: ConditionSpec) -> bool:
        scene = self._scene
        row = scene.index(self.id)
        if when.warning is not None and when.warning != (self._warned_at <= scene.time):
            return False
        if scene.time + SAME_TIME < (when.time or 0):
            return False
        if self._drivers.rows["travelled"][row] + 1e-6 < (when.travelled or 0):
            return False
        if when.distance is None and when.ttc is None:
            return True
        other = self._id_of(when.to)
        if other not in scene:
            return False
        gap, closing = separation(scene.rows, row, scene.index(other))
        near = when.distance is None or gap <= when.distance + 1e-6
        return near and (when.ttc is None or gap <= when.ttc * max(closing, 0.0) + 1e-6)

    def _id_of(self, name: str | None) -> int:
        """The ego's if there is no name."""
        return self._starts[name or self._scenario.ego_name][0].id

    def _do(self, action: Action, *key: str | int) -> None:
        scene = self._scene
        row = scene.index(self.id)
        actor = scene[self.id]
        command = Command(**action.model_dump(include={"steer", "accel", "torque", "throttle", "brake"}))
        if command.is_longitudinal or action.speed is not None or action.drive == "traffic":
            self._arriving = None
        try:
            if action.drive:
                self.set_drive(row, actor, action.drive)
            if action.change_lane or action.offset is not None:
                self._move_over(row, actor, action)
            if action.arrive:
                self._set_out(row, action.arrive)
        except InputError as error:
            raise self._scenario.error(("actors", self.name, *key), f"at {scene.time:g} s, {error}") from None
        self._drivers.command(row, command)
        if action.speed is not None:
            self._drivers.reach_speed(row, action.speed, action.rate)
        self.is_done |= action.remove

    def _set_out(self, row: int, arrive: Arrive) -> None:
        poses = (find_place(place, self._road, self._starts)[0] for place in (arrive.at, arrive.other_at))
        own, other = (Destination(complex(pose.x, pose.y)) for pose in poses)
        arrival = Arrival(own, other, self._scenario.dt, arrive.steady)
        self._drivers.command(row, Command(accel=0.0))
        self._arriving = (arrive, arrival)

    def _arrive(self, arrive: Arrive, arrival: Arrival) -> None:
        """Once either actor is at its place, or the other has left, it keeps its speed."""
        row = self._scene.index(self.id)
        other_id = self._id_of(arrive.other)
        own = self._travel(self.id)
        other = self._travel(other_id) if other_id in self._scene else None
        if other is None or min(arrival.own.distance(own), arrival.other.distance(other)) <= 0:
            self._arriving = None
            self._drivers.command(row, Command(accel=0.0))
        else:
            self._drivers.plan_speed(row, own.speed, arrival.next_speed(own, other, arrive.speed))

    def _travel(self, number: int) -> Travel:
        actor = self._scene[number]
        driver = self._drivers.rows[self._scene.index(number)]
        route = self._drivers.routes[number] if driver["steers"] else None
        return Travel(complex(actor.x, actor.y), actor.heading, actor.speed, route, float(driver["along"]))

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
