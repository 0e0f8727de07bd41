"""An OpenDRIVE document as a stream of XML elements, and their attributes as numbers."""

import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from carla_ssm.errors import InputError

CHUNK = 2**18  # characters parsed at a time
LARGEST_NUMBER = 1e30
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_ROOT = re.compile(r"<(\w{1,40}:)?OpenDRIVE\b")
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\w{1,8});)")


def top_elements(opendrive: str) -> Iterator[Element]:
    """Each child of the root. Only one is held at a time, so a large map's tree never fills the memory."""
    parser: XMLPullParser[Element] = XMLPullParser(("start", "end"))
    ancestors: list[Element] = []
    try:
        for chunk in _chunks(opendrive):
            parser.feed(chunk)
            event: str
            element: Element
            for event, element in parser.read_events():  # type: ignore[assignment, misc]
                if event == "start":
                    element.tag = element.tag.rpartition("}")[2]  # Newer files declare a namespace.
                    ancestors.append(element)
                    continue
                ancestors.pop()
                if not ancestors:
                    return
                if len(ancestors) == 1:
                    yield element
                    ancestors[0].remove(element)
        parser.close()
    except ParseError as error:
        raise InputError(f"it is not well-formed XML ({error})") from None


def _chunks(opendrive: str) -> Iterator[str]:
    """The text from its root on, with its lines still numbered as they were. No DTD reaches the parser.

    CARLA's parser forgives a licence above the XML declaration, dashes in a comment and a bare &, so maps have them.
    """
    if "<!ENTITY" in opendrive:
        raise InputError("it declares XML entities, which OpenDRIVE has no use for; remove them")
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), opendrive)
    text = _BARE_AMPERSAND.sub("&amp;", text)
    root = _ROOT.search(text)
    if root is None:
        raise InputError("it is not OpenDRIVE, or it has no roads" if "<" in text else "it is not well-formed XML")
    yield "\n" * text.count("\n", 0, root.start())
    for start in range(root.start(), len(text), CHUNK):
        yield text[start : start + CHUNK]


def number(element: Element, name: str, default: float | None = None) -> float:
    text = element.get(name)
    if not text and default is not None:
        return default
    try:
        value = float(text or "")
    except ValueError:
        value = math.nan
    if not abs(value) < LARGEST_NUMBER:
        raise InputError(f"a <{element.tag}> has {name}={text!r}, which is not a number")
    return value


def word(element: Element, name: str) -> str:
    """An attribute that is one of the standard's keywords, which files spell in any case."""
    return element.get(name, "").strip().lower()


def identifier(element: Element, name: str) -> str:
    """The id of a road or a junction. It may be any text; a whole number has one spelling."""
    text = element.get(name, "").strip()
    return str(int(text)) if is_whole_number(text) else text


def is_whole_number(text: str) -> bool:
    """Whether the text is an id that fits the tables' 64 bits."""
    return re.fullmatch(r"[+-]?[0-9]{1,18}", text) is not None
