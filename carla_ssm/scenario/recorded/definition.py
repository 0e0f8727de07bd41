"""The scenario that plays a recorded run."""

import math
from pathlib import Path
from typing import Annotated

from pydantic import Field

from carla_ssm.scenario.format.actors import ActorSpec, Placement
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.format.units import Instant, Ratio, Seconds
from carla_ssm.scenario.recorded.clip import Clip, read_clip

LONGEST_DELAY = 10.0  # s
OVERTIME = 5.0  # s


class RecordedScenario(Scenario):
    """Its actors, its lights and its clock are the recording's, and `ego` is an id. With no `map` it has its own."""

    recording: str  # a run folder, a recorder file or a table
    start: Instant | None = Field(None, alias="from")
    end: Instant | None = Field(None, alias="to")
    other: int | None = None  # whom `delay` and `speed_factor` change: the one whom the ego hit, if left out
    moment: Instant | None = None  # the worst, at which `speed_factor` leaves that one where it was
    delay: Annotated[Instant, Field(ge=-LONGEST_DELAY, le=LONGEST_DELAY)] = 0.0
    speed_factor: Annotated[Ratio, Field(ge=0.2, le=3)] = 1.0
    overtime: Seconds = OVERTIME  # It counts only once something differs from the recording.
    map: str = ""
    actors: dict[str, ActorSpec] = Field(
        default_factory=lambda: {"ego": ActorSpec(at=Placement(x=0, y=0))}, exclude=True
    )  # Only the name of the ego counts.
    version: str = ""  # of the recording, so that a resumed suite sees a change
    stored: str = Field("", exclude=True)  # a run folder that has the recording's scenes, and can be read from anywhere
    flaw: str = Field("", exclude=True)  # why it is no fair test

    @property
    def ego_name(self) -> str:
        return "ego"

    @property
    def ids(self) -> dict[str, int]:
        return {"ego": int(self.ego or 0)}

    @property
    def is_varied(self) -> bool:
        return self.delay != 0 or self.speed_factor != 1

    def stored_files(self) -> list[str]:
        """What a worker needs of `stored`."""
        folder = Path(self.stored)
        files = [folder / "run.json", folder / "scenes.mcap", *sorted(folder.glob("map*.xodr"))]
        return [str(file) for file in files if self.stored and file.is_file()]

    def read(self) -> Clip:
        """With what the overtime needs after the stretch, and a party that is varied on either side of it."""
        margin = 2 * LONGEST_DELAY if self.is_varied else 0.0
        start = -math.inf if self.start is None else self.start - margin
        end = math.inf if self.end is None else self.end + self.overtime + margin
        return read_clip(Path(self.stored or self.recording), None if self.stored else self.map or None, start, end)
