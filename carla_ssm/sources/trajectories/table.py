"""A delimited text file as a header and a stream of rows, however it was saved."""

import csv
import gzip
import itertools
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, cast

from carla_ssm.errors import InputError
from carla_ssm.textfiles import decode

MAX_LINE_LENGTH = 2**17  # characters
_HEADER_LINES = 200  # lines within which the header must come
_SEPARATORS = ",;\t| "
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")

Row = tuple[int, list[str]]  # its line, and its cells


@dataclass
class Table:
    path: Path
    header: list[str]
    rows: Iterator[Row]
    separator: str = ","
    flaws: list[str] = field(default_factory=list)  # damage, found while the rows are read
    notes: list[str] = field(default_factory=list)  # what was assumed or left out
    row_word: str = "line"

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, {self.row_word} {line}: {problem}")


@contextmanager
def open_text(path: Path) -> Iterator[IO[str]]:
    """The file's text, gzipped or not."""
    with reporting_unreadable(path), path.open("rb") as raw:
        zipped = raw.peek(2)[:2] == b"\x1f\x8b"
        yield decode(cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if zipped else raw)


@contextmanager
def reporting_unreadable(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


def read_table(path: Path, text: IO[str], score: Callable[[list[str]], int]) -> Table:
    """The header is the first of the opening lines, split at some separator, that gets the highest score."""
    lines = _lines(path, text)
    head = list(itertools.islice(lines, _HEADER_LINES))
    if not any(line.strip() for line in head):
        raise InputError(f"{path} is empty")
    if _is_binary(head):
        raise InputError(f"{path} is neither a CARLA recording nor text. Save a workbook as CSV, or unpack an archive")
    splits = [
        (_split(line, mark), index, mark) for index, line in enumerate(head) for mark in _SEPARATORS if mark in line
    ]
    fallback = ([head[0].strip()], 0, ",")
    header, index, separator = max(splits, key=lambda split: (score(split[0]), split[2] != " "), default=fallback)
    table = Table(path, header, iter(()), separator)
    table.rows = _rows(table, header, itertools.chain(head[index + 1 :], lines), index + 1)
    return table


def _is_binary(head: list[str]) -> bool:
    if any("\0\0" in line.rstrip("\0\n") for line in head[:2]) or head[0].startswith(("PK\3\4", "PAR1")):
        return True
    start = "".join(head)[:4096]
    return len(_CONTROL.findall(start)) > 0.05 * len(start)  # Compressed data has a tenth.


def _lines(path: Path, text: IO[str]) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_LENGTH), ""), 1):
        if len(line) == MAX_LINE_LENGTH:
            raise InputError(f"{path}, line {number}: longer than the limit of {MAX_LINE_LENGTH:,} characters")
        yield line


def _reader(lines: Iterable[str], separator: str) -> "csv._reader":  # type: ignore[name-defined]
    lines = (line.replace("\0", "") for line in lines)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(_reader([line], separator), [])]


def _rows(table: Table, header: list[str], lines: Iterator[str], above: int) -> Iterator[Row]:
    """Rows as wide as the header. A short last row is what a program that was killed leaves, and is dropped."""
    reader = _reader(lines, table.separator)
    width = len(header)
    short: Row | None = None
    try:
        for cells in reader:
            if len(cells) != width or not cells[0].strip() or cells[0] == header[0]:
                if _is_filler(cells, header):
                    continue
                if any(cell.strip() for cell in cells[width:]):
                    problem = f"{len(cells)} values under {width} names. Quote values that hold {table.separator!r}"
                    raise table.error(above + reader.line_num, problem)
            if short:
                yield short
            short = None
            if len(cells) < width and any(header[len(cells) :]):
                short = (above + reader.line_num, cells + [""] * (width - len(cells)))
            else:
                yield above + reader.line_num, cells
    except csv.Error as error:
        raise table.error(above + reader.line_num, f"{error}. Is a quote left open?") from None
    if short:
        table.flaws.append(f"line {short[0]}, the last, is cut off and was left out")


def _is_filler(cells: list[str], header: list[str]) -> bool:
    """An empty row, a comment, a code fence, or the header again."""
    text = "".join(cells).strip()
    return not text or (len(cells) != len(header) and text.startswith(("#", "```"))) or cells == header
