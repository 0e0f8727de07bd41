"""The schema of a scenario file, once its parameters have been put in."""

from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr, field_validator, model_validator

from carla_ssm.adas import CONTROLLERS
from carla_ssm.documents import Document, Key, plain_key
from carla_ssm.errors import InputError
from carla_ssm.scenario.format.actors import ActorSpec, Arrive
from carla_ssm.scenario.format.expectations import Expectations
from carla_ssm.scenario.format.section import AnyCase, Section, problem_at, suggestion
from carla_ssm.scenario.format.sensing import Sensing
from carla_ssm.scenario.format.signals import SignalsSpec
from carla_ssm.scenario.format.units import Count, Ratio, Seconds, Size, Speed

MAX_ACTORS = 5000
SAME_TIME = 1e-7  # s


class TrafficSpec(Section):
    count: Annotated[int, Field(ge=0, le=MAX_ACTORS)]
    speed: Annotated[Speed, Field(gt=0)] = 50 / 3.6  # the mean speed that drivers want
    spread: Annotated[Ratio, Field(ge=0, lt=1)] = 0.15  # each wants up to this share more or less
    headway: Annotated[Seconds, Field(ge=0.5, le=10)] = 1.5
    radius: Annotated[Size, Field(ge=100)] | None = None  # keeps the traffic this near the ego
    lifetime: Annotated[Seconds, Field(ge=1)] | None = None  # the mean time before a vehicle is replaced by a new one


class MonitorSpec(Section):
    """Only built-in models can be named, since a file must never bring code in."""

    horizon: Annotated[Seconds, Field(gt=0)] | None = None
    model: Annotated[Literal["held", "constant-velocity", "lane", "single-track"], AnyCase] | None = None
    solver: Annotated[Literal["exact", "linear", "rk4"], AnyCase] | None = None
    edges: Annotated[Literal["road", "carriageway", "lane", "none"], AnyCase] | None = None
    step: Annotated[Seconds, Field(ge=1e-5)] | None = None
    count: Annotated[int, Field(ge=1, le=10**6)] | None = None
    map_objects: bool | None = None
    policy: str | None = None  # a YAML file, from the scenario's folder


class BrakesSpec(Section):
    """The ego's, whoever asks for them."""

    delay: Annotated[Seconds, Field(le=5)] = 0.0  # before they begin to follow a request
    build_up: Annotated[Seconds, Field(le=5)] = 0.0  # from then until they give all of it


class Scenario(Section):
    """A checked scenario, in SI units, with its parameters put in. `load_scenario` makes one."""

    format: Literal[1] = 1
    name: str
    description: str = ""
    source: str = ""  # where its numbers come from, and how far they are verified
    map: str
    duration: Annotated[Seconds, Field(gt=0)] = 20.0
    overtime: Seconds = 0.0  # at most this much longer, while the ego still closes in on someone
    dt: Annotated[Seconds, Field(ge=0.001, le=0.2)] = 0.05
    seed: Count = 0
    plant: Annotated[Literal["kinematic", "dynamic"], AnyCase] = "kinematic"
    friction: Annotated[Ratio, Field(gt=0, le=3)] = 0.9
    brakes: BrakesSpec | None = None
    night: bool = False  # for the sensing
    weather: str | dict[str, float] | None = None  # a preset of CARLA's, or the fields of its WeatherParameters
    stop_on_collision: bool = True  # of the ego
    ego: str | None = None  # the actor called ego if left out, or else the first
    actors: Annotated[dict[str, ActorSpec], Field(min_length=1, max_length=MAX_ACTORS)]
    traffic: TrafficSpec | None = None
    signals: SignalsSpec | None = None  # by OpenDRIVE id
    monitor: MonitorSpec = MonitorSpec()
    sensing: Sensing | None = None
    controller: Annotated[str, AnyCase] = "none"
    expect: Expectations = Expectations()

    _document: Document = PrivateAttr(Document(None, "scenario"))
    _notes: tuple[str, ...] = PrivateAttr(())

    @field_validator("traffic", mode="before")
    @classmethod
    def _count_alone(cls, traffic: Any) -> Any:
        return {"count": traffic} if isinstance(traffic, int | float) else traffic

    @field_validator("sensing", mode="before")
    @classmethod
    def _true_view(cls, sensing: Any) -> Any:
        return None if isinstance(sensing, str) and plain_key(sensing) == "none" else sensing

    @field_validator("controller")
    @classmethod
    def _built_in(cls, name: str) -> str:
        if name not in CONTROLLERS:
            raise ValueError(f"a file can only name {', '.join(CONTROLLERS)}; give your own with --controller")
        return name

    @model_validator(mode="after")
    def _names_exist(self) -> "Scenario":
        if self.ego_name not in self.actors:
            raise problem_at(("ego",), f"there is no such actor; {suggestion(self.ego_name, self.actors)}")
        above: set[str] = set()
        for name, actor in self.actors.items():
            self._check_name(actor.at.relative_to, ("actors", name, "at", "relative_to"))
            if actor.at.relative_to is not None and actor.at.relative_to not in above:
                raise problem_at(("actors", name, "at", "relative_to"), "must name an actor above this one in the file")
            above.add(name)
            for index, trigger in enumerate(actor.triggers):
                key = ("actors", name, "triggers", index, "when", "to")
                self._check_name(trigger.when.to, key)
                if (trigger.when.to or self.ego_name) == name and trigger.when.given("distance", "ttc"):
                    raise problem_at(key, "name the other actor that the distance or TTC is measured to")
            for part in ("schedule", "triggers"):
                for index, action in enumerate(getattr(actor, part)):
                    self._check_arrival(name, action.arrive, ("actors", name, part, index, "arrive"))
        return self

    def _check_name(self, name: str | None, key: Key) -> None:
        if name is not None and name not in self.actors:
            raise problem_at(key, f"there is no such actor; {suggestion(name, self.actors)}")

    def _check_arrival(self, name: str, arrive: Arrive | None, key: Key) -> None:
        if arrive is None:
            return
        self._check_name(arrive.other, (*key, "other"))
        self._check_name(arrive.at.relative_to, (*key, "at", "relative_to"))
        self._check_name(arrive.other_at.relative_to, (*key, "other_at", "relative_to"))
        if (arrive.other or self.ego_name) == name:
            raise problem_at((*key, "other"), "name the other actor that it is to arrive with")

    @property
    def notes(self) -> tuple[str, ...]:
        """What its file has that is not played, or not judged."""
        return self._notes

    @property
    def has_signals(self) -> bool:
        """Whether the map's signs are in force."""
        return self.signals is not None or bool(self.expect.given("max_red_lights", "max_stop_signs"))

    @property
    def ego_name(self) -> str:
        return self.ego or next((name for name in self.actors if name.lower() == "ego"), next(iter(self.actors)))

    @property
    def ids(self) -> dict[str, int]:
        """Actors are numbered from 1 in the order of the file; traffic follows on."""
        return {name: number for number, name in enumerate(self.actors, start=1)}

    def error(self, key: Key, problem: str) -> InputError:
        """An error that names the file and line of a key, for faults that only show once the map is open."""
        return self._document.error(key, problem)
