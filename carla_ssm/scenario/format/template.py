"""From a file to a `Scenario`: overrides go in, parameters are worked out, and the result is checked."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from carla_ssm.documents import Document, Key, parse_document, plain_key
from carla_ssm.errors import InputError
from carla_ssm.scenario.format.catalogue import is_file
from carla_ssm.scenario.format.expressions import evaluate, is_expression, with_draw
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.format.section import suggestion, validated
from carla_ssm.scenario.format.signals import OTHERS
from carla_ssm.scenario.format.units import Quantity, in_si, read_quantity

Overrides = Mapping[str, Any]  # by a parameter's name, or by a dotted key such as `monitor.solver`
Reference = str | Path | Mapping[str, Any]  # a shipped name, a file, or what a file would hold
TEXT_KEYS = ("name", "description", "source")


@dataclass(frozen=True)
class Template:
    """A scenario file whose parameters are still open."""

    name: str
    document: Document
    path: Path | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.document.data, Mapping) or not self.document.data:
            raise self.document.error((), "a scenario is a YAML mapping with at least `map` and `actors`")
        refuse_newer(self.document)

    def section(self, name: str) -> dict[str, Any]:
        found = self.document.data.get(spelling(self.document.data, name)) or {}
        if not isinstance(found, Mapping):
            raise self.document.error((name,), "must be names with values")
        return dict(found)

    def accepts(self, key: str) -> bool:
        """Whether an override means anything here, since the files of a suite differ in parameters and actors."""
        first, *rest = map(plain_key, key.split("."))
        if first in ("actors", "parameters") and rest:
            return rest[0] in map(plain_key, self.section(first))
        return self.parameter(key) is not None or first in Scenario.model_fields

    def parameter(self, key: str) -> str | None:
        """The parameter that a key names, as the file spells it."""
        parameters = self.section("parameters")
        name = spelling(parameters, key.removeprefix("parameters."))
        return name if name in parameters else None

    def unit(self, key: str) -> str:
        """That of the parameter's default, which a plain number given for it is taken to be in."""
        default = read_quantity(self.section("parameters").get(self.parameter(key) or ""))
        return default.unit if default else ""

    @property
    def has_distribution(self) -> bool:
        return False

    def is_text(self, key: str) -> bool:  # noqa: ARG002
        """Whether the file declares it as text, however much a value of it looks like a number or a list."""
        return False

    def typed(self, key: str, value: Any) -> Any:
        """One spelling of a value for it, so that a case has one name however it was written."""
        return in_unit(value, self.unit(key))

    def spread(self, values: Mapping[str, Sequence[Any]]) -> "Template":  # noqa: ARG002
        """With the cases of its distribution as its grid. `values` narrow them, by parameter."""
        return self

    def as_run(self, overrides: Overrides) -> Overrides:
        """The overrides with which `carla-ssm run` plays this very case from its `path`."""
        return overrides

    def values(self, overrides: Overrides) -> dict[str, Any]:
        """Of its parameters, in SI."""
        return self._values(*self._overridden(overrides))

    def scenario(self, overrides: Overrides | None = None) -> Scenario:
        data, document = self._overridden(overrides or {})
        values = self._values(data, document)
        body = {
            key: value if plain_key(key) in TEXT_KEYS else _substituted(value, values, document, (key,))
            for key, value in data.items()
            if plain_key(key) not in ("parameters", "grid")
        }
        body[spelling(body, "name")] = body.get(spelling(body, "name")) or self.name
        scenario = self._beside_the_file(validated(Scenario, body, document))
        scenario._document = document
        return scenario

    def _overridden(self, overrides: Overrides) -> tuple[Any, Document]:
        keys = {key: self._key(key) for key in overrides}
        document = replace(self.document, overridden=tuple(tuple(map(plain_key, key)) for key in keys.values()))
        changes = {keys[key]: value for key, value in without_numpy(overrides).items()}
        return with_values(self.document.data, changes, document), document

    def _key(self, key: str) -> Key:
        if name := self.parameter(key):
            return "parameters", name
        if not self.accepts(key):
            actors = [f"actors.{name}.{key.split('.')[-1]}" for name in self.section("actors") if "." in key]
            hint = suggestion(key, [*self.section("parameters"), *actors, *Scenario.model_fields])
            raise InputError(f"{self.name} has no parameter or key {key}; {hint}")
        return tuple(key.split("."))

    def _values(self, data: Mapping[str, Any], document: Document) -> dict[str, Any]:
        """In SI. Each may use those above it."""
        values: dict[str, Any] = {}
        seed = data.get(spelling(data, "seed")) or 0
        for name, value in (data.get(spelling(data, "parameters")) or {}).items():
            try:
                if is_expression(value):
                    values[name] = evaluate(value, values, with_draw(seed, values))
                else:
                    values[name] = self._value(name, value)
            except (ValueError, OverflowError) as error:
                raise document.error(("parameters", name), str(error)) from None
        return values

    def _value(self, name: str, value: Any) -> Any:
        quantity = read_quantity(value)
        unit = self.unit(name)
        if quantity is None:
            if read_quantity(self.section("parameters")[name]) or isinstance(value, list | dict):
                raise ValueError(f"must be one number, not {str(value)[:60]!r}")
            return value
        if quantity.unit and unit and quantity.base != Quantity(0, unit).base:
            raise ValueError(f"{quantity} cannot be converted to {unit}")
        if not math.isfinite(quantity.number):
            raise ValueError("must be a finite number")
        if quantity.unit or unit:
            return Quantity(quantity.number, quantity.unit or unit).si
        return _whole(quantity)

    def _beside_the_file(self, scenario: Scenario) -> Scenario:
        """A map or a policy is looked for in the scenario's folder first."""

        def located(name: str) -> str:
            return str((self.path.parent / name).resolve()) if self.path and is_file(self.path.parent / name) else name

        policy = scenario.monitor.policy
        monitor = scenario.monitor.model_copy(update={"policy": policy and located(policy.replace("\\", "/"))})
        return scenario.model_copy(update={"map": located(scenario.map.replace("\\", "/")), "monitor": monitor})


def in_unit(value: Any, unit: str) -> Any:
    """A quantity as a plain number of the parameter's unit."""
    quantity = read_quantity(value)
    wanted = Quantity(1.0, unit)
    if quantity is None or (quantity.unit and (not unit or quantity.base != wanted.base)):
        return value
    number = round(quantity.si / wanted.si if quantity.unit else quantity.number, 9)
    return int(number) if number.is_integer() else number


def _whole(quantity: Quantity) -> float:
    return int(quantity.number) if quantity.number.is_integer() and abs(quantity.number) < 2**53 else quantity.number


def spelling(mapping: Mapping[str, Any], key: str) -> str:
    """The key as the mapping spells it."""
    if key in mapping:
        return key
    return next((own for own in mapping if plain_key(own) == plain_key(key)), key)


def refuse_newer(document: Document) -> None:
    version = read_quantity(document.data.get(spelling(document.data, "format")))
    if version and version.number > 1:
        raise document.error(("format",), f"this version reads format 1, not {version}: upgrade carla-ssm")


def with_values(data: Any, changes: Mapping[Key, Any], document: Document) -> Any:
    """A change to a part goes in after one to the whole, in whichever order they were given."""
    for key in sorted(changes, key=len):
        data = with_value(data, key, changes[key], document)
    return data


def with_value(data: Any, key: Key, value: Any, document: Document, depth: int = 0) -> Any:
    """A copy with one value replaced, since aliases may share the original."""
    if depth == len(key):
        return value
    part = str(key[depth])
    if depth == 1 and plain_key(key[0]) == "sensing" and isinstance(data, str):
        data = {"base": data}
    if depth == 1 and plain_key(key[0]) == "signals" and isinstance(data, str | bool):
        data = {OTHERS: data}
    if isinstance(data, list) and part.isdecimal() and int(part) < len(data):
        inner = with_value(data[int(part)], key, value, document, depth + 1)
        return [*data[: int(part)], inner, *data[int(part) + 1 :]]
    if data is not None and not isinstance(data, Mapping):
        raise document.error(key, f"{'.'.join(map(str, key[:depth]))} has no part {part}")
    part = spelling(data or {}, part)
    return {**(data or {}), part: with_value((data or {}).get(part), key, value, document, depth + 1)}


def _substituted(data: Any, values: Mapping[str, Any], document: Document, key: Key) -> Any:
    if isinstance(data, Mapping):
        return {name: _substituted(item, values, document, (*key, name)) for name, item in data.items()}
    if isinstance(data, list | tuple):
        return [_substituted(item, values, document, (*key, index)) for index, item in enumerate(data)]
    try:
        return evaluate(data, values) if is_expression(data) else data
    except ValueError as error:
        raise document.error(key, str(error)) from None


def without_numpy(value: Any) -> Any:
    """With Python's numbers and lists in place of NumPy's, at any depth."""
    if isinstance(value, Mapping):
        return {key: without_numpy(each) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(without_numpy, value))
    return value.tolist() if hasattr(value, "tolist") else value


def parse_parameters(assignments: Iterable[str] | None) -> dict[str, Any]:
    """A controller's keywords, from --param."""
    return {key: in_si(value) for key, value in parse_overrides(assignments, "--param").items()}


def parse_overrides(assignments: Iterable[str] | None, option: str = "--set") -> dict[str, Any]:
    """`KEY=VALUE` from the command line, the value in YAML. `10,20` is a list."""
    overrides = {}
    for assignment in assignments or ():
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(f"{option} takes KEY=VALUE, not {assignment!r}")
        listed = "," in value and value[0] not in "[{$'\""
        overrides[key] = parse_document(f"[{value}]" if listed else value, f"{option} {key}").data
    return overrides
