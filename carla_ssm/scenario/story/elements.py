"""The tree of a storyboard. Every element waits in standby, runs, and is complete, as OpenSCENARIO defines it.

What falls due within a tick is played in the order of its time. What is due at the same time is played by its `Turn`,
and actions by what they need of each other, so the order of the file does not matter.
"""

import math
from collections.abc import Callable, Generator, Hashable, Sequence
from enum import IntEnum, auto
from typing import Literal, NamedTuple

from carla_ssm.scenario.story.triggers import TOLERANCE, Clock, Trigger

REPEAT = 0.05  # s from one start of an element to the next, at the least

State = Literal["standbyState", "runningState", "completeState"]
Priority = Literal["parallel", "override", "skip"]
Steps = Generator[None, None, float | None]  # It yields once a tick, and may return the time when it ended.


class Task(NamedTuple):
    """What an action does to one actor."""

    steps: Steps
    controls: tuple[Hashable, ...] = ()  # Whatever other action has one of these is stopped.
    on_stop: Callable[[float], None] = lambda _time: (
        None
    )  # if it is cut short, which may be a little before the present
    follows: bool = False  # another actor, so it is resumed again after whatever happens within a tick


class Dependencies(NamedTuple):
    """Of an action. Among those that start together, it comes after any that gives what it needs."""

    gives: frozenset[Hashable] = frozenset()
    needs: frozenset[Hashable] = frozenset()
    stage: int = 0  # Of those that are free to start, the lowest does.
    subject: str = ""  # Where actions need each other, the one whose subject sorts first starts.


class Turn(IntEnum):
    END = auto()
    STOP = auto()
    CONTAINER = auto()
    EVENT = auto()
    ACTION = auto()


class Due(NamedTuple):
    time: float  # s
    turn: Turn
    element: "StoryElement"


class StateChange(NamedTuple):
    time: float  # s
    name: str
    state: State  # that it leads to


class StoryElement:
    """A story, an act, a maneuver group, a maneuver or an event. It ends when all its children are complete.

    Only an event has a priority.
    """

    def __init__(
        self,
        clock: Clock,
        name: str,
        children: Sequence["StoryElement"] = (),
        *,
        start: Trigger | None = None,
        stop: Trigger | None = None,
        repeats: int = 1,
        priority: Priority | None = None,
    ) -> None:
        self.name = name
        self.children = children
        self.parent: StoryElement | None = None
        self.state: State | None = None  # None until its parent runs
        self.history: list[StateChange] = []
        self._clock = clock
        self.start_trigger = start
        self._stop_trigger = stop
        self._repeats = repeats
        self._priority = priority
        self._runs = 0
        self._started_at = -math.inf  # s
        self._ready_at = 0.0
        for child in children:
            child.parent = self

    @property
    def has_started(self) -> bool:
        return self._started_at > -math.inf

    def arm(self, time: float) -> None:
        """Put it in standby, with all its runs ahead of it."""
        self._runs = 0
        self._stand_by(time)

    def find_due(self, found: list[Due]) -> None:
        """Look at the triggers in it, and add what they call for."""
        if self.state == "standbyState":
            time = self.start_trigger.check() if self.start_trigger else self._ready_at
            is_skipped = self.history[-1].name == "skipTransition" and self._running_siblings()
            if time is not None and time <= self._clock.now + TOLERANCE and not is_skipped:
                found.append(Due(time, self._turn(), self))
        elif self.state == "runningState":
            if self._stop_trigger and (time := self._stop_trigger.check()) is not None:
                found.append(Due(time, Turn.STOP, self))
            for child in self.children:
                child.find_due(found)

    def play(self, turn: Turn, time: float) -> None:
        """Do what `find_due` found, unless something else at this time has overtaken it."""
        if turn == Turn.STOP:
            self.stop(time)
        elif turn == Turn.END and self.state == "runningState":
            self._end(time)
        elif self.state == "standbyState":
            self._try_start(time)

    def stop(self, time: float) -> None:
        if self.state not in ("standbyState", "runningState"):
            return
        self._change("stopTransition", "completeState", time)
        for child in self.children:
            child.stop(time)
        self._tell_parent(time)

    def _turn(self) -> Turn:
        return Turn.CONTAINER if self._priority is None else Turn.EVENT

    def _running_siblings(self) -> list["StoryElement"]:
        """Events that start together neither override nor skip each other, so it leaves out those about to act."""
        siblings = self.parent.children if self.parent and self._priority in ("override", "skip") else ()
        running = (sibling for sibling in siblings if sibling.state == "runningState")
        return [event for event in running if all(action.state != "standbyState" for action in event.children)]

    def _try_start(self, time: float) -> None:
        running = self._running_siblings()
        if running and self._priority == "skip":
            self._change("skipTransition", "standbyState", time)
            return
        self._runs += 1
        self._started_at = time
        self._change("startTransition", "runningState", time)
        for sibling in running:
            sibling.stop(time)
        self._begin(time)

    def _begin(self, time: float) -> None:
        if self._stop_trigger:
            self._stop_trigger.watch_from(time)
        for child in self.children:
            child.arm(time)
        if not self.children:
            self._end(time)

    def _end(self, time: float) -> None:
        self._change("endTransition", "completeState", time)
        if self._runs < self._repeats:
            self._stand_by(time)
        else:
            self._tell_parent(time)

    def _stand_by(self, time: float) -> None:
        self._change("standbyTransition", "standbyState", time)
        self._ready_at = max(time, self._started_at + REPEAT)
        if self.start_trigger:
            self.start_trigger.watch_from(self._ready_at)

    def _tell_parent(self, time: float) -> None:
        parent = self.parent
        if parent and parent.state == "runningState" and all(each.state == "completeState" for each in parent.children):
            parent._end(time)

    def _change(self, transition: str, state: State, time: float) -> None:
        self.history.append(StateChange(time, transition, state))
        self.state = state


class StoryAction(StoryElement):
    """A leaf of the tree. `launch` is given the time when it starts, which may be a little before the present."""

    def __init__(
        self,
        story: "Story",
        name: str,
        launch: Callable[[float], Sequence[Task]],
        dependencies: Callable[[], Dependencies] = Dependencies,
    ) -> None:
        super().__init__(story.clock, name)
        self.controls: set[Hashable] = set()
        self.dependencies = dependencies
        self._story = story
        self._launch = launch
        self._tasks: list[Task] = []
        self._ends: dict[Task, float] = {}  # of those that are over. The story may not have got that far yet

    def resume(self, only_following: bool = False) -> None:
        """Take each task through one tick."""
        for task in self._tasks:
            if task not in self._ends and (task.follows or not only_following):
                try:
                    next(task.steps)
                except StopIteration as end:
                    self._ends[task] = self._clock.now if end.value is None else end.value

    def find_due(self, found: list[Due]) -> None:
        super().find_due(found)
        if self.state == "runningState" and len(self._ends) == len(self._tasks):
            found.append(Due(max(self._ends.values()), Turn.END, self))

    def stop(self, time: float) -> None:
        if self.state == "runningState":
            self._story.running.remove(self)
            for task in self._tasks:
                task.steps.close()
                if self._ends.get(task, math.inf) > time:
                    task.on_stop(self._clock.effective(time))
        super().stop(time)

    def _turn(self) -> Turn:
        return Turn.ACTION

    def _begin(self, time: float) -> None:
        start = self._clock.effective(time)
        self._tasks = list(self._launch(start))
        self._ends = {}
        self.controls = {control for task in self._tasks for control in task.controls}
        for other in [other for other in self._story.running if other.controls & self.controls]:
            other.stop(time)
        self._story.running.append(self)
        self.resume()
        if all(self._ends.get(task, math.inf) <= start + TOLERANCE for task in self._tasks):
            self._end(time)

    def _end(self, time: float) -> None:
        self._story.running.remove(self)
        super()._end(time)


class Story:
    """The elements at the top of the tree, and the actions that are under way in it."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.elements: list[StoryElement] = []
        self.running: list[StoryAction] = []

    def add(self, element: StoryElement) -> None:
        element.arm(self.clock.now)
        self.elements.append(element)

    def play(self, time: float) -> None:
        """One tick: actions go on, and then all that fell due since the last is played."""
        self.clock.now = time
        for action in self.running:
            action.resume()
        self.catch_up()

    def catch_up(self) -> None:
        clock = self.clock
        while found := self._find_due():
            clock.played = min(max(min(due.time for due in found), clock.played), clock.now)
            first = [due for due in found if due.time <= clock.played + TOLERANCE]
            turn = min(due.turn for due in first)
            elements = [due.element for due in first if due.turn == turn]
            actions = [each for each in elements if isinstance(each, StoryAction)]
            for element in _in_order(actions) if turn == Turn.ACTION else elements:
                element.play(turn, clock.played)
            for action in self.running:
                action.resume(only_following=True)
        clock.played = clock.now

    def stop(self) -> None:
        for element in self.elements:
            element.stop(self.clock.now)

    def _find_due(self) -> list[Due]:
        found: list[Due] = []
        for element in self.elements:
            element.find_due(found)
        return found


def _in_order(actions: Sequence[StoryAction]) -> list[StoryAction]:
    waiting = {action: action.dependencies() for action in actions}
    ordered = []
    while waiting:
        to_come = {given for each in waiting.values() for given in each.gives}
        free = [action for action, each in waiting.items() if to_come.isdisjoint(each.needs - each.gives)]
        free = free or [min(waiting, key=lambda action: (waiting[action].stage, waiting[action].subject))]
        stage = min(waiting[action].stage for action in free)
        for action in sorted(free, key=lambda action: waiting[action].subject):
            if waiting[action].stage == stage:
                ordered.append(action)
                del waiting[action]
    return ordered


def at_once(do: Callable[[], object], time: float | None = None) -> Task:
    """A task that is over as soon as it starts."""

    def steps() -> Steps:
        do()
        yield from ()
        return time

    return Task(steps())
