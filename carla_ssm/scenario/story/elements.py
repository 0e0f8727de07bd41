"""The tree of a storyboard. Every element waits in standby, runs, and is complete, as OpenSCENARIO defines it."""

from collections import Counter
from collections.abc import Callable, Generator, Hashable, Sequence
from typing import Literal, NamedTuple

from carla_ssm.scenario.story.triggers import Clock, Trigger

State = Literal["standbyState", "runningState", "completeState"]
Priority = Literal["parallel", "override", "skip"]
Steps = Generator[None, None, float | None]  # It yields once a tick, and may return the exact time when it ended.


class Task(NamedTuple):
    """What an action does to one actor."""

    steps: Steps
    controls: tuple[Hashable, ...] = ()  # Whatever other action has one of these is stopped.
    on_stop: Callable[[float], None] = lambda time: None  # if it is cut short, which may be a little before the present


class StoryElement:
    """A story, an act, a maneuver group, a maneuver or an event. It ends when all its children are complete."""

    def __init__(
        self,
        clock: Clock,
        name: str,
        children: Sequence["StoryElement"] = (),
        *,
        start: Trigger | None = None,
        stop: Trigger | None = None,
        repeats: int = 1,
        priority: Priority = "parallel",
    ) -> None:
        self.name = name
        self.children = children
        self.parent: StoryElement | None = None
        self.state: State | None = None  # None until its parent runs
        self.since = 0.0  # s, of its last change
        self.transitions = Counter[str]()
        self.transition_times: dict[str, float] = {}
        self._clock = clock
        self._start_trigger = start
        self._stop_trigger = stop
        self._repeats = repeats
        self._priority = priority
        self._runs = 0
        for child in children:
            child.parent = self

    @property
    def has_started(self) -> bool:
        return "startTransition" in self.transitions

    def arm(self, time: float) -> None:
        """Put it in standby, with all its runs ahead of it."""
        self._runs = 0
        self._stand_by(time)

    def update(self) -> None:
        """Look at the triggers in it, and start and stop what they call for."""
        if self.state == "runningState" and self._stop_trigger and (time := self._stop_trigger.check()) is not None:
            self.stop(self._not_before(time))
        if self.state == "standbyState":
            time = self._start_trigger.check() if self._start_trigger else self.since
            if time is not None:
                self._try_start(self._not_before(time))
        if self.state == "runningState":
            for child in self.children:
                child.update()

    def stop(self, time: float) -> None:
        if self.state not in ("standbyState", "runningState"):
            return
        self._change("stopTransition", "completeState", time)
        for child in self.children:
            child.stop(time)
        self._tell_parent(time)

    def _not_before(self, time: float) -> float:
        return min(max(time, self.since, self._clock.now - self._clock.backdating), self._clock.now)

    def _try_start(self, time: float) -> None:
        siblings = self.parent.children if self.parent and self._priority != "parallel" else ()
        running = [sibling for sibling in siblings if sibling.state == "runningState"]
        if running and self._priority == "skip":
            self._change("skipTransition", "standbyState", time)
            return
        self._runs += 1
        self._change("startTransition", "runningState", time)
        for sibling in running:
            sibling.stop(time)
        self._begin(time)

    def _begin(self, time: float) -> None:
        if self._stop_trigger:
            self._stop_trigger.reset()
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
        self.state = "standbyState"
        self.since = time
        if self._start_trigger:
            self._start_trigger.reset()

    def _tell_parent(self, time: float) -> None:
        parent = self.parent
        if parent and parent.state == "runningState" and all(each.state == "completeState" for each in parent.children):
            parent._end(time)

    def _change(self, transition: str, state: State, time: float) -> None:
        self.transitions[transition] += 1
        self.transition_times[transition] = time
        self.state = state
        self.since = time


class StoryAction(StoryElement):
    """A leaf of the tree. `launch` is given the time when it starts, which may be a little before the present."""

    def __init__(self, story: "Story", name: str, launch: Callable[[float], Sequence[Task]]) -> None:
        super().__init__(story.clock, name)
        self.controls: set[Hashable] = set()
        self._story = story
        self._launch = launch
        self._tasks: list[Task] = []

    def resume(self) -> None:
        """Take each task through one tick."""
        ended = self.since
        for task in list(self._tasks):
            try:
                next(task.steps)
            except StopIteration as end:
                self._tasks.remove(task)
                ended = max(ended, self._clock.now if end.value is None else end.value)
        if not self._tasks:
            self._story.running.remove(self)
            self._end(ended)

    def stop(self, time: float) -> None:
        if self.state == "runningState":
            self._story.running.remove(self)
        for task in self._tasks:
            task.steps.close()
            task.on_stop(time)
        self._tasks = []
        super().stop(time)

    def _begin(self, time: float) -> None:
        tasks = self._launch(time)
        self.controls = {control for task in tasks for control in task.controls}
        for other in [other for other in self._story.running if other.controls & self.controls]:
            other.stop(time)
        self._tasks = list(tasks)
        self._story.running.append(self)
        self.resume()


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
        """One tick: actions go on, then triggers are looked at in the order of the file."""
        self.clock.now = time
        for action in list(self.running):
            if action.state == "runningState":
                action.resume()
        self.start_what_is_due()

    def start_what_is_due(self) -> None:
        for element in self.elements:
            element.update()

    def stop(self) -> None:
        for element in self.elements:
            element.stop(self.clock.now)


def at_once(do: Callable[[], object], time: float | None = None) -> Task:
    """A task that is over as soon as it starts."""

    def steps() -> Steps:
        do()
        yield from ()
        return time

    return Task(steps())
