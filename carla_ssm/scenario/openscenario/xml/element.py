"""An element as the reader sees it: parameters put in, catalog references followed, and all that is read recorded.

No schema is applied, since files that other tools run every day do not fit one. Instead, `ReadPass.finish` refuses
every element that nothing asked for and notes every such attribute, so nothing is skipped silently.
"""

import math
from collections import ChainMap
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from carla_ssm.errors import InputError
from carla_ssm.scenario.format.section import suggestion
from carla_ssm.scenario.openscenario.xml import parameters
from carla_ssm.scenario.openscenario.xml.catalogs import Catalogs
from carla_ssm.scenario.openscenario.xml.parameters import Parameter, Scope, Value
from carla_ssm.scenario.openscenario.xml.tree import MAX_DEPTH, MAX_ELEMENTS, XmlNode
from carla_ssm.scenario.story.thresholds import RULES, compare

LARGEST = 1e9  # of any number that is used
REQUIRED: Any = object()

Result = TypeVar("Result")


class ConstraintError(InputError):
    """A parameter's value is not one that the file allows."""


class ReadPass:
    """One pass over a scenario and its catalogs, with one set of parameter values."""

    def __init__(self, catalogs: Catalogs) -> None:
        self.catalogs = catalogs
        self.elements: list[Element] = []
        self.notes: dict[str, None] = {}  # each once
        self.globals: Scope = {}

    def open(self, root: XmlNode, assigned: Mapping[str, Value]) -> "Element":
        element = Element(self, root, {}, 0, assigned)
        self.globals = element.scope
        return element

    def finish(self) -> None:
        for element in self.elements:
            element.check_all_read()


class Element:
    def __init__(
        self, reading: ReadPass, node: XmlNode, scope: Scope, depth: int, assigned: Mapping[str, Value] | None = None
    ) -> None:
        """`assigned` replaces the values of the parameters that it declares."""
        self.tag = node.tag
        self.node = node
        self.scope = scope
        self._reading = reading
        self._depth = depth
        self._unread_attributes = set(node.attributes) - {"name"}
        self._unread_children = dict.fromkeys(node.children)
        self._opened: dict[XmlNode, Element] = {}
        reading.elements.append(self)
        if depth > MAX_DEPTH:
            raise node.error(f"nested more than {MAX_DEPTH} levels deep with its catalog entries, which is the limit")
        if len(reading.elements) > MAX_ELEMENTS:
            raise node.error(f"more than {MAX_ELEMENTS:,} elements with its catalog entries, which is the limit")
        if node.find("ParameterDeclarations"):
            self._declare(assigned or {})

    def error(self, problem: str) -> InputError:
        return self.node.error(problem)

    def unsupported(self, reason: str = "") -> InputError:
        return self.error(f"this is not supported{f': {reason}' if reason else ''}")

    def note(self, remark: str) -> None:
        self._reading.notes[str(self.error(remark))] = None

    def has(self, name: str) -> bool:
        return name in self.node.attributes

    def value(self, name: str, kind: str) -> Value:
        """As a parameter of this type would hold it."""
        as_words = kind == "string"
        value: Value = self._read(name, REQUIRED, lambda value: parameters.typed(value, kind), as_words)
        return value

    def text(self, name: str, default: str = REQUIRED) -> str:
        return self._read(name, default, parameters.as_text, as_words=True)

    def whole(self, name: str, default: int = REQUIRED) -> int:
        return self._read(name, default, parameters.as_whole)

    def flag(self, name: str, default: bool = REQUIRED) -> bool:
        return self._read(name, default, parameters.as_flag)

    def number(self, name: str, default: float = REQUIRED, *, least: float = -LARGEST, most: float = LARGEST) -> float:
        number = self._read(name, default, parameters.as_number)
        if self.has(name) and not least <= number <= most:
            raise self.error(f"{name} must be from {least:g} to {most:g}, not {number:g}")
        return number

    def limit(self, name: str) -> float:
        """The size of a bound that may be left out."""
        return abs(self._read(name, math.inf, parameters.as_number))

    def choice(self, name: str, options: Collection[str], default: str = REQUIRED) -> str:
        word = self.text(name, default).strip()
        for option in options:
            if option.lower() == word.lower():
                return option
        raise self.error(f"{name} cannot be {word[:60]!r}; {suggestion(word, options)}")

    def parameter(self, name: str, scope: Scope) -> Parameter:
        """The parameter or variable that an attribute names."""
        written = self.node.attributes.get(name, "").removeprefix("$")
        text = self.text(name)
        try:
            return parameters.look_up(written if written in scope else text, scope)
        except ValueError as error:
            raise self.error(str(error)) from None

    def children(self, *tags: str) -> list["Element"]:
        """Those with any of these tags, or else all that have not been read yet."""
        nodes = [node for node in self.node.children if node.tag in tags] if tags else list(self._unread_children)
        return [self._open(node) for node in nodes]

    def find(self, tag: str) -> "Element | None":
        node = self.node.find(tag)
        return self._open(node) if node else None

    def child(self, tag: str) -> "Element":
        if (child := self.find(tag)) is None:
            raise self.error(f"it needs a <{tag}>")
        return child

    def only(self) -> "Element":
        """The one child that has not been read yet."""
        if len(self._unread_children) != 1:
            raise self.error(f"it needs one element inside it, not {len(self._unread_children)}")
        return self.children()[0]

    def pick(self, readers: Mapping[str, Result]) -> Result:
        """The entry for its tag."""
        if self.tag not in readers:
            raise self.unsupported()
        return readers[self.tag]

    def resolved(self, *tags: str) -> "Element":
        """Itself, or the entry that it refers to if it is a <CatalogReference>. That must have one of these tags."""
        element = self._entry() if self.tag == "CatalogReference" else self
        if element.tag not in tags:
            raise self.unsupported(f"a <{element.tag}> cannot stand for a <{'> or <'.join(tags)}>")
        return element

    def ignore(self, *names: str) -> None:
        """Pass over these attributes and children, or with no names over all of it."""
        self._unread_attributes -= set(names or self.node.attributes)
        self._unread_children = {node: None for node in self._unread_children if names and node.tag not in names}

    def check_all_read(self) -> None:
        for node in self._unread_children:
            twice = self.node.find(node.tag) is not node
            raise node.error(f"{'a second one' if twice else 'this'} is not supported inside <{self.tag}>")
        if self._unread_attributes:
            self.note(f"ignored: {', '.join(sorted(self._unread_attributes))[:200]}")

    def _open(self, node: XmlNode) -> "Element":
        if node not in self._opened:
            self._unread_children.pop(node, None)
            self._opened[node] = Element(self._reading, node, self.scope, self._depth + 1)
        return self._opened[node]

    def _read(self, name: str, default: Result, convert: Callable[[Value], Result], as_words: bool = False) -> Result:
        if name not in self.node.attributes:
            if default is REQUIRED:
                raise self.error(f"it needs the attribute {name}")
            return default
        self._unread_attributes.discard(name)
        try:
            return convert(parameters.resolve(self.node.attributes[name], self.scope, as_words=as_words))
        except ValueError as error:
            raise self.error(f"{name}: {error}") from None

    def _declare(self, assigned: Mapping[str, Value]) -> None:
        """Each parameter may use those above it, and a constraint any of them."""
        own: dict[str, Parameter] = {}
        self.scope = ChainMap(own, dict(self.scope)) if self.scope else own
        declarations = self.child("ParameterDeclarations").children("ParameterDeclaration")
        declared = []
        for declaration in declarations:
            name = declaration.node.attributes.get("name", "").removeprefix("$")
            kind = declaration.choice("parameterType", parameters.TYPES)
            own[name] = Parameter(kind, declaration._first_value(name, kind, assigned))
            declared.append((name, own[name]))
        for declaration, (name, parameter) in zip(declarations, declared, strict=True):
            declaration._check_constraints(name, parameter)

    def _first_value(self, name: str, kind: str, assigned: Mapping[str, Value]) -> Value:
        if name not in assigned:
            return self.value("value", kind)
        self.ignore("value")
        value = assigned[name]
        try:
            if isinstance(value, str):
                value = parameters.resolve(value, self.scope, as_words=kind == "string")
            return parameters.typed(value, kind)
        except ValueError as error:
            raise self.error(f"the value given to {name}: {error}") from None

    def _check_constraints(self, name: str, parameter: Parameter) -> None:
        """All the constraints of any one group must hold."""
        groups = [
            [(each.choice("rule", RULES), each.value("value", parameter.type)) for each in group.children()]
            for group in self.children("ConstraintGroup")
        ]
        if groups and not any(all(compare(parameter.value, *each) for each in group) for group in groups):
            texts = (" and ".join(f"{rule} {parameters.as_text(limit)}" for rule, limit in group) for group in groups)
            problem = f"{name} is {parameters.as_text(parameter.value)}, but must be {', or '.join(texts)}"
            raise ConstraintError(str(self.error(problem)))

    def _entry(self) -> "Element":
        try:
            node = self._reading.catalogs.entry(self.text("catalogName"), self.text("entryName"))
        except ValueError as error:
            raise self.error(str(error)) from None
        assignments = [each for group in self.children("ParameterAssignments") for each in group.children()]
        assigned = {each.node.attributes.get("parameterRef", "").removeprefix("$"): each for each in assignments}
        values: dict[str, Value] = {name: each.text("value") for name, each in assigned.items()}
        declarations = node.find("ParameterDeclarations")
        declared = [each.attributes.get("name", "").removeprefix("$") for each in (declarations or node).children]
        scope = dict(self._reading.globals)  # An entry may use the scenario's parameters without declaring them.
        for name, assignment in assigned.items():
            assignment.ignore("parameterRef")
            if name in scope and name not in declared:
                scope[name] = Parameter(scope[name].type, assignment.value("value", scope[name].type))
            elif name not in declared:
                assignment.note(f"ignored: the entry has no parameter {name}")
        return Element(self._reading, node, scope, self._depth + 1, values)
