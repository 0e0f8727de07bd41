"""`--set` for the scenarios that it is given to, whose parameters may be declared as text."""

from collections.abc import Iterable, Sequence
from typing import Any

from carla_ssm.documents import parse_document
from carla_ssm.scenario.format.template import parse_overrides
from carla_ssm.testing.suite.cases import templates_of
from carla_ssm.testing.suite.refusals import Refusals


def read_assignments(scenarios: str | Sequence[str], assignments: Iterable[str]) -> dict[str, Any]:
    """Text stays as it is typed, so `01` is not 1. For a suite, commas part its values unless they are in quotes."""
    assignments = list(assignments)
    templates = templates_of(scenarios, Refusals()) if assignments else []
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if equals and any(template.is_text(key) for template in templates):
            overrides[key] = _text(value, f"--set {key}", may_list=not isinstance(scenarios, str))
        else:
            overrides |= parse_overrides([assignment])
    return overrides


def _text(value: str, origin: str, may_list: bool) -> Any:
    if may_list and "," in value and not value.startswith(("[", "{", "$")):
        values = parse_document(f"[{value}]", origin, as_text=True).data
        return values if len(values) > 1 else values[0]
    return parse_document(value, origin, as_text=True).data if value.startswith(("[", "{", "'", '"')) else value
