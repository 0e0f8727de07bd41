"""What the parts of a storyboard share, from when it is read to when it is played."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Generic, NamedTuple, TypeVar

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.scenario.format.section import suggestion
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.signals import StorySignals
from carla_ssm.scenario.openscenario.state import AbsentError, Place
from carla_ssm.scenario.openscenario.world_frame import WorldFrame
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scenario.openscenario.xml.parameters import Parameter
from carla_ssm.scenario.story.elements import Story, StoryElement
from carla_ssm.scenario.story.triggers import Clock

Result = TypeVar("Result")


class MovingAction(NamedTuple):
    action: StoryElement
    places: Sequence[Entity]  # that it can bring into the scene


class Context:
    road: Road  # Set when the run starts. Reading needs no map.

    def __init__(self, *, is_mirrored: bool, is_scenario_runner: bool) -> None:
        self.is_mirrored = is_mirrored  # CARLA's left-handed coordinates
        self.is_scenario_runner = is_scenario_runner  # The file relies on how that tool departs from the standard.
        self.is_recording = False  # Its trajectories already hold what collisions between others did.
        self.clock = Clock()
        self.story = Story(self.clock)
        self.entities: dict[str, Entity] = {}
        self.selections: dict[str, list[Entity]] = {}
        self.variables: dict[str, Parameter] = {}
        self.signals = StorySignals()
        self.weather: dict[str, float] = {}
        self.friction_factor = 1.0
        self.friction_change: InputError | None = None  # to raise unless the plant is kinematic, which has no friction
        self.has_started = False  # Init is over.
        self.latest_time = 0.0  # s, that any condition names
        self.named: dict[str, list[tuple[tuple[str, ...], StoryElement]]] = {}  # by type, each with its path of names
        self.path: tuple[str, ...] = ()  # of the story element whose trigger is being read
        self.links: list[Callable[[], None]] = []  # references to story elements, to look up once all are read
        self.on_map: list[OnMap[Any]] = []
        self.world_frame = WorldFrame()  # Set when the run starts.
        self.world_places: list[Place] = []  # as the file writes them
        self.moving: list[MovingAction] = []  # of the stories
        self.changed: list[Parameter] = []  # by some action
        self.act_has_stop = False  # the one that is being read
        self.collisions: dict[tuple[str, str], float] = {}  # of the last tick, by name, with their times
        self.notes: list[str] = []  # of this tick
        self._mentioned: list[Entity] = []

    @property
    def handedness(self) -> int:
        """What a y, a heading or a distance to the side is multiplied by."""
        return -1 if self.is_mirrored else 1

    def remark(self, note: str) -> None:
        self.notes.append(note)

    def entity(self, element: Element, attribute: str = "entityRef") -> Entity:
        name = element.text(attribute)
        if name not in self.entities:
            raise element.error(f"there is no entity {name[:60]}; {suggestion(name, self.entities)}")
        self._mentioned.append(self.entities[name])
        return self.entities[name]

    @contextmanager
    def mentions(self) -> Iterator[list[Entity]]:
        """A list that, after the block, holds the entities that were named by what it read."""
        first = len(self._mentioned)
        mentioned: list[Entity] = []
        yield mentioned
        mentioned += dict.fromkeys(self._mentioned[first:])

    def members(self, element: Element) -> list[Entity]:
        """The entities of its <EntityRef> children, each of which may name a selection."""
        members = []
        for reference in element.children("EntityRef"):
            name = reference.text("entityRef")
            members += self.selections[name] if name in self.selections else [self.entity(reference)]
        return list(dict.fromkeys(members))


class OnMap(Generic[Result]):
    """Something that needs the map, such as a position. Unless it also needs an entity, it is worked out only once.

    That is before the run, so a place that is not on the map is refused then.
    """

    def __init__(self, context: Context, element: Element, work_out: Callable[[], Result]) -> None:
        self._node = element.node
        self._work_out = work_out
        self._known: list[Result] = []
        context.on_map.append(self)

    def __call__(self) -> Result:
        if self._known:
            return self._known[0]
        try:
            return self._work_out()
        except (AbsentError, LocatedError):
            raise
        except InputError as error:
            raise LocatedError(str(self._node.error(str(error)))) from None

    @property
    def is_fixed(self) -> bool:
        return bool(self._known)

    def prepare(self) -> None:
        """To be called while no entity is in the scene."""
        try:
            self._known = [self()]
        except AbsentError:
            self._known = []


class LocatedError(InputError):
    """Its message already has the file and the line."""
