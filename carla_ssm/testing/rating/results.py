"""A rating and a sheet of clauses, as results.json holds them."""

from typing import Literal, get_args

from carla_ssm.testing.measuring.measures import JsonModel

Colour = Literal["green", "yellow", "orange", "brown", "red"]
COLOURS: tuple[Colour, ...] = get_args(Colour)  # best first
Range = Literal["standard", "extended"]
ClauseStatus = Literal["passed", "passed in part", "failed", "not run", "not assessed"]


class Cell(JsonModel):
    row: str
    column: str
    range: Range
    required: bool = False  # If it is not green, the forfeitable parts earn nothing.
    colour: Colour | None = None  # None if it was not run
    case: int | None = None  # its index in the suite's cases; the worst, if it was run in several ways


class ScenarioPoints(JsonModel):
    """One of the protocol's grids. A cell that was not run earns nothing."""

    part: str
    standard: float
    extended: float
    available: float  # what the cells that were run could have earned
    across: str  # what the columns stand for
    cells: list[Cell]

    @property
    def points(self) -> float:
        return self.standard + self.extended

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(cell.column for cell in self.cells))

    @property
    def rows(self) -> dict[str, dict[str, Cell]]:
        rows: dict[str, dict[str, Cell]] = {}
        for cell in self.cells:
            rows.setdefault(cell.row, {})[cell.column] = cell
        return rows


class Rating(JsonModel):
    """The `points` won, of those `available` in what was run, and each of the `scenarios` that was run."""

    protocol: str
    points: float
    available: float
    total: float  # of the whole protocol, with what is not assessed
    min_points: float | None = None  # what the suite needed to pass
    cells_run: int
    cells: int  # of the whole protocol
    forfeited: float = 0.0  # points that were earned, and lost to a required cell
    notes: list[str]  # what a reader of the points must know
    not_assessed: dict[str, float]
    scenarios: dict[str, ScenarioPoints]

    @property
    def is_whole(self) -> bool:
        return self.cells_run == self.cells

    @property
    def is_enough(self) -> bool:
        return self.min_points is None or self.points >= self.min_points

    @property
    def parts(self) -> dict[str, dict[str, ScenarioPoints]]:
        parts: dict[str, dict[str, ScenarioPoints]] = {}
        for name, scenario in self.scenarios.items():
            parts.setdefault(scenario.part, {})[name] = scenario
        return parts

    def __str__(self) -> str:
        extent = "that are simulated" if self.is_whole else "in the part that was run"
        needed = "" if self.min_points is None else f", and {self.min_points:g} are needed"
        return f"{self.points:.2f} of the {self.available:.2f} points {extent}{needed}"


class ClauseResult(JsonModel):
    clause: str
    text: str
    status: ClauseStatus
    cases: int = 0
    failed: int = 0


class Sheet(JsonModel):
    """How each clause of a regulation fared."""

    protocol: str
    notes: list[str]
    clauses: list[ClauseResult]
