"""The schema of `suite.protocol`, the file that says how the results of its folder are scored."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from carla_ssm.documents import read_document
from carla_ssm.errors import InputError
from carla_ssm.scenario.format.actors import Share
from carla_ssm.scenario.format.expressions import evaluate
from carla_ssm.scenario.format.section import Section, problem_at, suggestion, validated
from carla_ssm.testing.rating.results import Colour

PROTOCOL = "suite.protocol"

Condition = str  # arithmetic on a case's parameters, in the units that its file writes them in
Points = Annotated[float, Field(ge=0)]
Scale = dict[Colour, Condition]  # The first that holds gives the colour, and with none it is red.


class RatedScenario(Section):
    """One of the protocol's grids. Its cells are the points of a file's grid."""

    file: str  # without its suffix
    cells: Condition = "1"  # which of them, where a file serves several grids
    points: Points  # of the standard range
    standard: Condition = "1"  # The other cells are the extended range.
    required: Condition = "0"  # cells that must be green, or the forfeitable parts earn nothing
    scale: str
    scale_if: dict[Condition, str] = Field(default_factory=dict)  # for the cells that have another scale


class ProtocolPart(Section):
    name: str
    forfeitable: bool = False
    scenarios: dict[str, RatedScenario]


class ExtendedStep(Section):
    share: Share = Field(alias="from")  # of the extended cells that are not red
    earns: Share


class Rules(Section):
    """How results become colours, and colours points."""

    total: Points  # of the whole protocol
    colours: dict[Colour, Share]  # what a standard cell earns; nothing if its colour is left out
    extended_share: Share = 0.0  # The extended range is worth this share of the standard points.
    extended_steps: tuple[ExtendedStep, ...] = ()
    graded: tuple[str, ...] = ()  # the checks that the scales grade. To fail any other is red
    scales: dict[str, Scale]
    parts: tuple[ProtocolPart, ...]
    not_assessed: dict[str, Points] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _scales_exist(self) -> "Rules":
        for index, part in enumerate(self.parts):
            for name, scenario in part.scenarios.items():
                for scale in (scenario.scale, *scenario.scale_if.values()):
                    if scale not in self.scales:
                        problem = f"there is no scale {scale}; {suggestion(scale, self.scales)}"
                        raise problem_at(("parts", index, "scenarios", name), problem)
        return self

    @property
    def scenarios(self) -> dict[str, RatedScenario]:
        return {name: scenario for part in self.parts for name, scenario in part.scenarios.items()}


class Clause(Section):
    clause: str
    text: str
    files: tuple[str, ...] = ()  # whose cases test it. With none, it is not assessed
    checks: tuple[str, ...] = ()  # those that concern it; all, if left out


class Protocol(Section):
    format: Literal[1] = 1
    title: str
    source: str = ""
    caveat: str = ""  # said with every result
    rating: Rules | None = None
    clauses: tuple[Clause, ...] = ()

    @property
    def files(self) -> list[str]:
        rated = [scenario.file for scenario in self.rating.scenarios.values()] if self.rating else []
        return list(dict.fromkeys([*rated, *(file for clause in self.clauses for file in clause.files)]))


def read_protocol(folder: Path) -> Protocol:
    document = read_document(folder / PROTOCOL)
    return validated(Protocol, document.data, document)


def holds(condition: Condition, values: Mapping[str, Any]) -> bool:
    """A comparison with nan is false, so what is unknown earns nothing."""
    try:
        return bool(evaluate(f"$({condition})", values))
    except ValueError as error:
        raise InputError(f"{PROTOCOL}: {error}") from None
