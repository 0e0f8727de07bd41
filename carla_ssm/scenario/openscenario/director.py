"""Plays an OpenSCENARIO storyboard in a world."""

import math
from collections.abc import Sequence
from dataclasses import replace

from carla_ssm.road.road import Pose
from carla_ssm.scenario.driving.director import CRASH_DECEL, Director, Unplayed
from carla_ssm.scenario.driving.placement import first_actor
from carla_ssm.scenario.driving.routes import Route
from carla_ssm.scenario.openscenario.actions.behaviour import ActionStage
from carla_ssm.scenario.openscenario.actions.reader import PLACING
from carla_ssm.scenario.openscenario.conditions import switched_off
from carla_ssm.scenario.openscenario.definition import OpenScenario
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.state import Place
from carla_ssm.scenario.openscenario.world_frame import WorldFrame, world_frame
from carla_ssm.scenario.recorded.plot import RESTING
from carla_ssm.scenario.story.elements import StoryAction
from carla_ssm.scenario.story.triggers import INSTANT
from carla_ssm.scene import Actor, Command, Event, Scene
from carla_ssm.sim.builtin.collisions import LOWEST_BAR, separation
from carla_ssm.sim.world import World


class StoryboardDirector(Director):
    def __init__(self, scenario: OpenScenario, world: World, lag: float) -> None:
        """Plays Init and whatever starts at time 0, so that the first scene shows their result."""
        super().__init__(scenario, world, lag)
        definition = scenario.read()
        self._scenario = scenario
        self._context = definition.context
        self._storyboard = definition.storyboard
        self._entities = {number: self._context.entities[name] for name, number in scenario.ids.items()}
        self._waiting = [event for _, event in self._context.named.get("event", [])]  # that have never started
        self._crashed: set[Entity] = set()
        self._hung: set[Entity] = set()
        self._is_manual = False
        self._set_up(world, lag)
        self._play_init()
        self._start_stories()
        scene = self._finish_tick(Scene())
        self._wrecks = self._find_wrecks(scene) if self._context.is_recording else []

    def unused(self) -> list[str]:
        notes = []
        if self._waiting:
            notes.append(f"events that never started: {', '.join(event.name for event in self._waiting)}")
        if self._storyboard.stop and not self.is_over:
            notes.append(f"the stop trigger had not fired after {self._context.clock.now:g} s, the run's `duration`")
        return notes

    def unplayed(self) -> Unplayed:
        off = switched_off(self._context)
        moving = self._context.moving
        events = (each.action.parent for each in moving if each.action not in off)
        placed_if_on = {entity for each in moving if each.action in off for entity in each.places}
        absent = (entity for entity in self._entities.values() if not entity.has_appeared)
        return Unplayed(
            frozenset(event.name for event in events if event and not event.has_started),
            frozenset(entity.name for entity in absent if entity not in placed_if_on),
        )

    def ego_route(self) -> Route:
        return self._entities[self._ego].fresh_route()

    def stop_crashed(self, event: Event) -> None:
        if not self._context.is_recording or self._ego in (event.actor, event.other):
            super().stop_crashed(event)
        if event.kind == "collision" and event.actor in self._entities and event.other in self._entities:
            names = (self._entities[event.actor].name, self._entities[event.other].name)
            self._context.collisions |= dict.fromkeys([names, names[::-1]], event.time)

    def set_manual(self, manual: bool) -> None:
        """Afterwards the ego keeps its lane and its speed, and takes part in the storyboard again."""
        self._is_manual = manual

    def _step_world(self) -> Sequence[Event]:
        return [event for event in self._world.step() if {event.actor, event.other} not in self._wrecks]

    def _find_wrecks(self, scene: Scene) -> list[set[int]]:
        """In a recording, whoever rests against the ego at the start does so from an earlier crash."""
        own = scene.index(self._ego)
        gaps = {actor: separation(scene.rows, own, row)[0] for row, actor in enumerate(scene.ids) if row != own}
        return [{self._ego, actor} for actor, gap in gaps.items() if gap < RESTING]

    def _cancel(self, actor: int) -> None:
        if actor in self._entities:
            self._crashed.add(self._entities[actor])
            self._entities[actor].has_autopilot = False

    def _act(self, scene: Scene, command: Command | None) -> tuple[Scene, list[Event]]:
        if self._ticks > 0:
            self._observe(scene, command or Command())
            self._context.signals.advance(scene.time)
            self._context.story.play(scene.time)
            scene = self._finish_tick(scene)
        notes = self._context.notes + [f"event {each.name} started" for each in self._waiting if each.has_started]
        self._waiting = [event for event in self._waiting if not event.has_started]
        self._context.notes = []
        self._context.collisions = {}
        return scene, [Event(scene.time, "note", detail=note) for note in notes]

    def _set_up(self, world: World, lag: float) -> None:
        context = self._context
        if context.friction_change and lag > 0:
            raise context.friction_change
        context.road = world.road
        context.signals.start(world.road, self.lights, context.remark)
        context.clock.dt = self._scenario.dt
        context.clock.backdates = lag == 0  # It takes jumps, which need no lag.
        for number, entity in self._entities.items():
            entity.road = world.road
            entity.has_lanes = self._scenario.has_lanes
            entity.actor = first_actor(self._scenario, entity.name, number, Pose(0.0, 0.0, 0.0, 0.0))
            entity.length = self._scenario.actors[entity.name].shape.length
            entity.width = self._scenario.actors[entity.name].shape.width
        if not context.is_scenario_runner:
            context.world_frame = world_frame(world.road, context.world_places)
        if context.world_frame != WorldFrame() and context.world_places:
            context.notes.append("the file's world positions include the map's <offset>, and the log's do not")
        for each in context.on_map:
            each.prepare()

    def _play_init(self) -> None:
        context = self._context
        init = self._storyboard.init
        placed = {entity for read in init if read.element.tag in PLACING for entity in read.actors()}
        needing = (read for read in init if read.dependencies().stage not in (ActionStage.SPEED, ActionStage.OTHER))
        placed |= {entity for each in context.moving for entity in each.places} - {
            entity for read in needing for entity in read.actors()
        }
        for entity in self._storyboard.initialised:
            if entity not in placed:
                context.notes.append(f"Init gives {entity.name} no position, so it starts at the origin")
                entity.jump(Place(0j, math.nan, 0.0))
                entity.keep_lane()
        for read in init:
            context.story.add(StoryAction(context.story, read.element.tag, read.launch, read.dependencies))
        context.story.catch_up()
        context.has_started = True

    def _start_stories(self) -> None:
        story = self._context.story
        for element in [*self._storyboard.stories, *filter(None, [self._storyboard.stop])]:
            story.add(element)
        story.catch_up()
        ego = self._entities[self._ego]
        if not ego.is_present:  # Its trajectory may start once the time is greater than 0.
            story.play(INSTANT)
        if not ego.is_present:
            raise self._scenario.error((), f"Init does not place the ego, {self._scenario.ego_name}")

    def _observe(self, scene: Scene, command: Command) -> None:
        self._context.clock.now = scene.time
        for number, entity in self._entities.items():
            if number not in scene:  # One with an autopilot leaves where the road ends.
                entity.leave()
                continue
            is_ego = number == self._ego
            is_taken = self._scenario.actors[entity.name].drive == "external" or (is_ego and self._is_manual)
            speed_is_taken = (
                is_taken or entity.has_autopilot or entity in self._crashed or (is_ego and command.is_longitudinal)
            )
            steering_is_taken = is_taken or (is_ego and command.steer is not None)
            row = scene.index(number)
            entity.observe(scene.rows[row], self._drivers.rows[row], is_exact=self._drivers.lag == 0)
            entity.set_taken(speed_is_taken, steering_is_taken)

    def _finish_tick(self, scene: Scene) -> Scene:
        """Bring the world and the drivers in line with the entities."""
        stop = self._storyboard.stop
        self.is_over |= stop is not None and stop.has_started
        if self._context.is_scenario_runner and self._storyboard.stories:
            self.is_over |= all(story.state == "completeState" for story in self._storyboard.stories)
        present = {number: entity for number, entity in self._entities.items() if entity.is_present}
        for entity in present.values():
            self._settle(entity)
        scene = self._remove(scene, [number for number in self._entities if number not in present])
        has_changed = self._move(scene, present)
        rows = self._drivers.rows["id"].tolist()
        for number, entity in present.items():
            if self._scenario.actors[entity.name].drive != "external":
                has_changed |= entity.instruct(self._drivers, rows.index(number))
        return self._read() if has_changed else scene

    def _settle(self, entity: Entity) -> None:
        entity.settle()
        if entity in self._crashed:
            slower = max(abs(entity.speed) - CRASH_DECEL * self._scenario.dt, 0.0)
            entity.plan_speed(entity.speed, math.copysign(slower, entity.speed))

    def _move(self, scene: Scene, present: dict[int, Entity]) -> bool:
        """Spawn or place those that have jumped. True if there are any."""
        jumped = {number: entity for number, entity in present.items() if entity.has_jumped}
        for entity in jumped.values():
            entity.has_jumped = False
        if placed := [self._as_actor(entity) for number, entity in jumped.items() if number in scene]:
            self._world.place(placed)
        if arrivals := [entity for number, entity in jumped.items() if number not in scene]:
            self._crashed.difference_update(arrivals)
            actors = [replace(self._as_actor(entity), steer=entity.first_steer()) for entity in arrivals]
            self._drivers.add(actors)
            self._world.spawn(actors)
        return bool(jumped)

    def _as_actor(self, entity: Entity) -> Actor:
        """An object hangs where the file puts it. If the ego is put above the road too, heights count from there."""
        lift = entity.rise - max(self._entities[self._ego].rise, 0.0) + entity.underside
        if entity.category == "miscellaneous" and lift >= LOWEST_BAR:
            entity.z = entity.ground + lift
            if entity not in self._hung:
                self._context.notes.append(f"{entity.name} hangs {lift:.1f} m above the road")
            self._hung.add(entity)
        return entity.as_actor()
