"""YAML as plain data that remembers its lines, read within limits on size, nesting and aliases."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from carla_ssm.errors import InputError
from carla_ssm.textfiles import read_text

MAX_BYTES = 4_000_000
MAX_DEPTH = 20
MAX_VALUES = 300_000  # counting each use of an alias in full
OVERRIDDEN = ", as overridden"  # in a message, in place of the line

Key = tuple[str | int, ...]  # the way from the top of a document to one value

BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NORMAL_CHARACTERS = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": None, "\x1a": None})


@dataclass(frozen=True)
class Document:
    data: Any
    origin: str  # the file, for messages
    lines: Mapping[Key, int] = field(default_factory=dict)  # by key in its plain spelling
    size: int = 1  # values, with aliases written out
    overridden: tuple[Key, ...] = ()

    def error(self, key: Key, problem: str) -> InputError:
        """Names the file, the line and the key, or the override that put the value there."""
        path = tuple(map(plain_key, key))
        where = self.origin
        line = next((self.lines[path[:end]] for end in range(len(key), -1, -1) if path[:end] in self.lines), None)
        if any(path[: len(override)] == override or path == override[:1] for override in self.overridden):
            where += OVERRIDDEN
        elif line:
            where += f", line {line}"
        return InputError(": ".join(filter(None, (where, ".".join(map(str, key))[:200], problem))))


def plain_key(key: str | int) -> str:
    """`Max-Decel` and `max decel` are `max_decel`."""
    return re.sub(r"[-\s]+", "_", str(key).strip().lower())


def read_document(path: Path, strict: bool = True) -> Document:
    """Unless it is `strict`, tags are ignored, and of a repeated key the last counts."""
    if not os.path.isfile(path):  # noqa: PTH113 (it takes a name of any length)
        raise InputError(f"there is no file {path}")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES // 10**6} MB, the limit for a YAML file")
    return parse_document(read_text(path), str(path), strict)


def parse_document(text: str, origin: str, strict: bool = True, as_text: bool = False) -> Document:
    """With `as_text`, no value is taken for a number or a truth value."""
    text = _untabbed(_as_typed(text), origin)
    reader = _Reader(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)), origin, strict, as_text)
    try:
        return Document(reader.read(), origin, reader.lines, reader.count)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        begun = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
        raise InputError(f"{origin}{line}: not valid YAML: {error.problem}{begun}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{origin} is not YAML text: {str(error).splitlines()[0]}") from None


def _as_typed(text: str) -> str:
    """YAML without what pasting it from a page adds: no-break spaces and a Markdown fence. No line moves."""
    return re.sub(r"(?m)^```\w*\s*?$", "", text.translate(_NORMAL_CHARACTERS))


def _untabbed(text: str, origin: str) -> str:
    """Tabs alone can only mean levels. Beside spaces, their width would have to be guessed."""
    tabbed = re.search(r"(?m)^ *\t[ \t]*[^\s#]", text)
    if tabbed and re.search(r"(?m)^ +[^\s#]|^ +\t+[^\s#]", text):
        line = text.count("\n", 0, tabbed.start()) + 1
        raise InputError(f"{origin}, line {line}: indented with a tab, where others have spaces; use spaces throughout")
    return re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text)


def _scalar(text: str) -> Any:
    """Unlike YAML 1.1, `010` is ten, `1e-3` is a number, and `1:30` and dates are text."""
    if text.lower() in ("", "~", "null"):
        return None
    if re.fullmatch(r"[-+−]?\d{1,19}", text):
        return int(text.replace("−", "-"))
    if re.fullmatch(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)
    return BOOLEANS.get(text.lower(), text)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Reader:
    """Builds from the parser's events, so that a limit stops the work as soon as it is passed."""

    def __init__(self, events: Iterator[Any], origin: str, strict: bool, as_text: bool) -> None:
        self.events = events
        self.origin = origin
        self.strict = strict
        self.as_text = as_text
        self.lines: dict[Key, int] = {}
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # the value, how many values it holds, how deep they go
        self.count = 0
        self.deepest = 0

    def read(self) -> Any:
        found = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, ())) is not None:
                if found is not None:
                    raise self._error(event, "a second document begins; keep one to a file")
                found = value
        return found

    def _value(self, event: Any, key: Key) -> Any:
        self.lines.setdefault(key, _line(event))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._error(event, f"the alias *{event.anchor} has no finished anchor before it")
            value, size, depth = self.anchors[event.anchor]
            self._check_limits(event, size, len(key) + depth)
            return value
        before = self.count
        deepest = self.deepest
        self.deepest = 0
        self._check_limits(event, 1, len(key))
        value = self._build(event, key)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before, self.deepest - len(key)
        self.deepest = max(deepest, self.deepest)
        return value

    def _build(self, event: Any, key: Key) -> Any:
        if event.tag and self.strict:
            raise self._error(event, f"tags such as {event.tag[:60]} are not allowed: the file is plain data")
        if isinstance(event, yaml.ScalarEvent):
            return event.value if event.style or self.as_text else _scalar(event.value)
        if isinstance(event, yaml.SequenceStartEvent):
            return [self._value(item, (*key, str(index))) for index, item in enumerate(self._members())]
        return self._mapping(key)

    def _mapping(self, key: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for name in self._members():
            if not isinstance(name, yaml.ScalarEvent):
                raise self._error(name, "a key must be plain text")
            if name.value in own and self.strict:
                raise self._error(name, f"the key {name.value[:60]} appears twice; keep one")
            inner = (*key, plain_key(name.value))
            self.lines[inner] = _line(name)
            own[name.value] = self._value(next(self.events), inner)
        bases = own.pop("<<", [])
        bases = bases if isinstance(bases, list) else [bases]
        if not all(isinstance(base, dict) for base in bases):
            raise self._error(name, "<< merges mappings only")
        return {name: value for part in (*reversed(bases), own) for name, value in part.items()}

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _check_limits(self, event: Any, size: int, depth: int) -> None:
        self.count += size
        self.deepest = max(self.deepest, depth)
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested more than {MAX_DEPTH} levels deep, which is the limit")
        if self.count > MAX_VALUES:
            raise self._error(event, f"more than {MAX_VALUES:,} values with aliases written out, which is the limit")

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self.origin}, line {_line(event)}: {problem}")
