"""XML as plain data that remembers its lines, read within limits on size and nesting."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from carla_ssm.errors import InputError
from carla_ssm.textfiles import one_line, read_text

MAX_CHARACTERS = 32_000_000
MAX_DEPTH = 60
MAX_ELEMENTS = 500_000


class XmlFile(NamedTuple):
    """With its text, so that a case can be sent to a worker that does not have the file."""

    path: str
    text: str


@dataclass(frozen=True, slots=True, eq=False)
class XmlNode:
    tag: str
    attributes: dict[str, str]
    path: str
    line: int
    children: list["XmlNode"] = field(default_factory=list)

    @property
    def where(self) -> str:
        return one_line(f"{self.path}, line {self.line}: <{self.tag[:60]}>")

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.where}: {one_line(problem)}")

    def find(self, tag: str) -> "XmlNode | None":
        return next((child for child in self.children if child.tag == tag), None)


def read_file(path: Path) -> XmlFile:
    return XmlFile(str(path), read_text(path, MAX_CHARACTERS))


@lru_cache(maxsize=256)
def parse(file: XmlFile) -> XmlNode:
    """The <OpenSCENARIO> element. The cases of a suite share it."""
    text = file.text.lstrip()
    builder = _TreeBuilder(file.path, file.text.count("\n", 0, len(file.text) - len(text)))
    try:
        builder.parser.feed(text)
        builder.parser.close()
    except ParseError as error:
        line = error.position[0] + builder.blank_lines
        raise InputError(f"{file.path}, line {line}: not well-formed XML: {ErrorString(error.code)}") from None
    except DefusedXmlException:
        raise InputError(f"{file.path} declares XML entities, which OpenSCENARIO has no use for; remove them") from None
    except UnicodeError:
        raise InputError(f"{file.path} is not text") from None
    root = builder.stack[0].children[0]
    if root.tag != "OpenSCENARIO":
        raise root.error("an OpenSCENARIO file begins with <OpenSCENARIO>")
    return root


class _TreeBuilder:
    """The parser's target. A limit stops the work as soon as it is passed."""

    def __init__(self, path: str, blank_lines: int) -> None:
        self.blank_lines = blank_lines  # before the first tag, where XML allows none
        self.stack = [XmlNode("", {}, path, 0)]
        self.parser = DefusedXMLParser(target=self)
        self._count = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        own = {name: value for name, value in attributes.items() if not name.startswith("{")}  # Not xsi's.
        line = self.parser.parser.CurrentLineNumber + self.blank_lines
        node = XmlNode(tag.rpartition("}")[2], own, self.stack[0].path, line)
        self._count += 1
        if len(self.stack) > MAX_DEPTH:
            raise node.error(f"nested more than {MAX_DEPTH} levels deep, which is the limit")
        if self._count > MAX_ELEMENTS:
            raise node.error(f"more than {MAX_ELEMENTS:,} elements, which is the limit")
        self.stack[-1].children.append(node)
        self.stack.append(node)

    def end(self, tag: str) -> None:  # noqa: ARG002
        self.stack.pop()

    def close(self) -> None:
        """The tree is in `stack`."""
