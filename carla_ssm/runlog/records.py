"""The tables that hold words: events.csv, conflicts.csv and actors.csv."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import fields
from itertools import islice
from numbers import Integral
from typing import Any

from carla_ssm.risk.conflicts.conflict import Conflict, Extreme
from carla_ssm.scene import KINDS, Event, Scene
from carla_ssm.textfiles import one_line

Cell = str | int | float | None

TEXT_MARK = "'"  # In front of a cell, it keeps a spreadsheet from reading the text as a formula.
_EXTREMES = ("min_t_c", "min_ttc", "max_drac", "pet")
EVENTS = tuple(field.name for field in fields(Event))
ACTORS = ("time", "id", "name", "role", "kind", "length", "width", "height", "mass", "size_estimated")
CONFLICTS = tuple(
    name + suffix for name in Conflict._fields for suffix in (("", "_time", "_x", "_y") if name in _EXTREMES else ("",))
)


def event_row(event: Event) -> list[Cell]:
    return [getattr(event, name) for name in EVENTS]


def conflict_row(conflict: Conflict) -> list[Cell]:
    return [cell for value in conflict for cell in (value if isinstance(value, Extreme) else (value,))]


def conflict_from(row: Iterable[Any]) -> Conflict:
    cells = iter(row)
    values = [Extreme(*islice(cells, 4)) if name in _EXTREMES else next(cells) for name in Conflict._fields]
    conflict = Conflict._make(values)
    return conflict._replace(other=int(conflict.other) if isinstance(conflict.other, Integral) else None)


def actor_rows(scene: Scene, ids: Iterable[int]) -> Iterator[list[Cell]]:
    for actor_id in ids:
        row = scene.rows[scene.index(actor_id)]
        sizes = [float(row[name]) for name in ("length", "width", "height", "mass")]
        yield [
            scene.time,
            actor_id,
            *scene.label(actor_id),
            KINDS[int(row["kind"])],
            *sizes,
            int(row["size_estimated"]),
        ]


def to_csv(rows: Iterable[Iterable[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue().encode()


def as_text(text: str) -> str:
    text = one_line(text)
    return TEXT_MARK + text if text.lstrip().startswith(("=", "+", "-", "@", TEXT_MARK)) else text


def _cell(value: Cell) -> Cell:
    if isinstance(value, float):
        return round(float(value), 6) + 0.0  # Adding zero turns -0.0 into 0.0.
    return as_text(value) if isinstance(value, str) else value
