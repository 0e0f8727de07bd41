"""Cells as numbers, in any of the ways that spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone

import numpy as np
from numpy.typing import NDArray

_MISSING = {"", "-", "na", "n/a", "#n/a", "null", "none"}
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (",.", ".,")}
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
_CLOCK = re.compile(r"(?:(\d{1,4}):)??(?:(\d{1,4}):)?(\d{1,2}):(\d{1,2}(?:[.,]\d+)?)")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)([.,]\d+)?(Z|[-+]\d\d:\d\d)?")


class BadCell(ValueError):
    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that a file's numbers show to be decimal; None if they use both, or leave a comma in doubt."""
    marks = set()
    commas = False
    for cell in map(_normalised, cells):
        if _NUMBER.fullmatch(cell):
            commas |= "," in cell
            if "," in cell and "." in cell:
                marks.add(max(",.", key=cell.rfind))
            else:
                marks.update(mark for mark in ",." if mark in cell and not _THOUSANDS[mark].fullmatch(cell))
    if marks:
        return marks.pop() if len(marks) == 1 else None
    if not commas:
        return "."
    return "," if separator == ";" else None


def to_numbers(cells: Sequence[str], mark: str | None) -> NDArray[np.float64]:
    """An empty cell is nan."""
    if mark == ".":
        try:
            return np.array([float(cell) if cell else math.nan for cell in cells])
        except ValueError:
            pass
    numbers = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            numbers[index] = _number(_normalised(cell), mark)
        except (ValueError, OverflowError):
            numbers[index] = _time(index, cell.strip())
    return numbers


def _normalised(cell: str) -> str:
    """In ASCII, without the spaces and apostrophes that group thousands."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "")
        cell = cell.encode("ascii", "replace").decode()
    return cell.replace(" ", "").replace("'", "")


def _number(cell: str, mark: str | None) -> float:
    if cell.lower() in _MISSING:
        return math.nan
    for grouping in ",.":
        if grouping != mark and grouping in cell and _THOUSANDS[grouping].fullmatch(cell):
            if mark is None and cell.count(",") + cell.count(".") == 1:
                raise ValueError(cell)
            return float(cell.replace(grouping, "").replace(",", "."))
    return float(cell.replace(",", "."))


def _time(index: int, cell: str) -> float:
    """Seconds, from [[days:]hours:]minutes:seconds or an ISO date."""
    if clock := _CLOCK.fullmatch(cell):
        parts = (float((part or "0").replace(",", ".")) for part in clock.groups())
        return sum(part * unit for part, unit in zip(parts, (86400, 3600, 60, 1), strict=True))
    if date := _DATE.fullmatch(cell):
        try:
            moment = datetime.fromisoformat(date[1] + (date[3] or "").replace("Z", ""))
            return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp() + _number(date[2] or "0", ".")
        except ValueError:
            pass
    if any(pattern.fullmatch(cell) for pattern in _THOUSANDS.values()):
        raise BadCell(index, f"{cell!r} may have a decimal or a thousands mark: write all numbers like 1234.5")
    raise BadCell(index, f"{cell[:40]!r} is not a number")
