"""Each input's tags: those given for all, those in its name, and those in a table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from carla_ssm.errors import InputError
from carla_ssm.runlog.tags import as_tags
from carla_ssm.sources.trajectories.table import open_text, read_table

_NAME_COLUMNS = ("run", "file", "filename", "file_name", "path", "input", "recording", "name")
_CHARACTER_SET = re.compile(r"\[[^]]*\]")  # In [^/], a slash stands for no folder.

Tags = dict[str, str]


class Tagger:
    """Where they give one key, the table comes before the pattern, and that before `tags`."""

    def __init__(self, tags: Mapping[str, object] | None, pattern: str | None, table: Path | None) -> None:
        self._tags = as_tags(tags)
        self._pattern = None if pattern is None else _compile(pattern)
        self._rows = None if table is None else _read_rows(table)
        self.table = table

    def tags(self, path: Path) -> Tags:
        return self._tags | (self._from_name(path) or {}) | (self._from_table(path) or {})

    def check(self, paths: Sequence[Path]) -> list[str]:
        """Notes on the inputs that the pattern or the table misses. Missing them all is an error."""
        notes = []
        for option, find in (("--tag-pattern", self._from_name), ("--tag-table", self._from_table)):
            missed = [path for path in paths if find(path) is None]
            if len(missed) == len(paths):
                raise InputError(f"{option} matches no input; the first is {paths[0]}")
            if missed:
                notes.append(f"{option} does not match {len(missed)} of the inputs, such as {missed[0]}.")
        return notes

    def _from_name(self, path: Path) -> Tags | None:
        if self._pattern is None:
            return {}
        for spelling in _endings(path, with_folders="/" in _CHARACTER_SET.sub("", self._pattern.pattern)):
            if found := self._pattern.search(spelling):
                return as_tags({key: value for key, value in found.groupdict().items() if value})
        return None

    def _from_table(self, path: Path) -> Tags | None:
        if self._rows is None:
            return {}
        spellings = [spelling.casefold().split("/") for spelling in _spellings(path)]
        tails = ("/".join(parts[start:]) for start in range(len(spellings[0])) for parts in spellings)
        return next((self._rows[tail] for tail in tails if tail in self._rows), None)


def stem(path: Path) -> str:
    """The name without its ending, be that .csv or .csv.gz."""
    return path.name if path.is_dir() else re.sub(r"(?<=.)(\.[A-Za-z]\w*)?(\.gz)?$", "", path.name, count=1)


def _spellings(path: Path) -> tuple[str, str]:
    path = path.absolute()
    return (path.parent / stem(path)).as_posix(), path.as_posix()


def _endings(path: Path, with_folders: bool) -> Iterator[str]:
    """The name, and then the name with one folder more at a time."""
    spellings = [spelling.split("/") for spelling in _spellings(path)]
    for depth in range(1, len(spellings[0]) + 1 if with_folders else 2):
        yield from ("/".join(parts[-depth:]) for parts in spellings)


def _compile(pattern: str) -> re.Pattern[str]:
    """In {town}_{driver}, a field ends at any mark that stands between fields, and the name may go on after it."""
    parts = re.split(r"\{(\w+)\}", pattern)
    marks = re.escape("".join(set(re.findall(r"[-_. ]", "".join(parts[::2])))))
    pieces = [
        f"(?P<{part}>[^/{marks}]+)" if index % 2 else re.escape(part).replace(r"\*", "[^/]*")
        for index, part in enumerate(parts)
    ]
    expression = pattern if "(?P<" in pattern else f"(?:^|/){''.join(pieces)}(?:(?:(?<=[-_. ])|[-_. ])[^/]*)?$"
    try:
        compiled = re.compile(expression, re.MULTILINE)
    except re.error as error:
        raise InputError(f"--tag-pattern {pattern!r} cannot be used: {error.msg}") from None
    if not compiled.groupindex:
        raise InputError(f"--tag-pattern names its tags in braces, as in '{{town}}_{{driver}}', not {pattern!r}")
    return compiled


def _read_rows(path: Path) -> dict[str, Tags]:
    """By the input's name, which is in a column called file or the like, or else in the first."""
    with open_text(path) as text:
        table = read_table(path, text, lambda cells: any(cell.lower() in _NAME_COLUMNS for cell in cells))
        titles = [title.lower() for title in table.header]
        key = next((titles.index(title) for title in _NAME_COLUMNS if title in titles), 0)
        if len(titles) < 2:
            raise InputError(f"{path} needs a column that names the input, and a column for each tag")
        rows: dict[str, Tags] = {}
        for line, cells in table.rows:
            name = cells[key].strip().replace("\\", "/").removeprefix("./").casefold()
            pairs = enumerate(zip(table.header, cells, strict=False))
            tags = as_tags(
                {title: cell.strip() for index, (title, cell) in pairs if index != key and title and cell.strip()}
            )
            if rows.setdefault(name, tags) != tags:
                raise table.error(line, f"{cells[key]!r} is listed twice, with different tags")
    if table.flaws:
        raise InputError(f"{path}: {table.flaws[0]}; give it as many cells as the header has")
    return rows
