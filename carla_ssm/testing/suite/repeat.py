"""The command that runs one case again."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from carla_ssm.adas.program import join_command
from carla_ssm.documents import parse_document
from carla_ssm.paths import shipped
from carla_ssm.testing.setup import Setup, reference_to
from carla_ssm.testing.suite.cases import Case


def repeat_command(case: Case, setup: Setup) -> str:
    """For the folder that the suite was run from. A scenario given as a dict has none."""
    path = case.template.path
    if path is None:
        return ""
    words = ["carla-ssm", "run", case.template.name if shipped("scenarios") in path.parents else str(path)]
    if setup.controller:
        words += ["--controller", setup.controller_name]
    words += [*_assignments("--param", setup.parameters), *_assignments("--set", case.template.as_run(case.overrides))]
    for check in setup.checks:
        words += ["--check", reference_to(check)]
    if setup.sim != "builtin":
        words += ["--sim", setup.sim, "--host", setup.host, "--port", str(setup.port)]
        if setup.poses:
            words.append("--poses")
    return join_command(words)


def _assignments(option: str, values: Mapping[str, Any]) -> Iterator[str]:
    for key, value in values.items():
        yield option
        yield f"{key}={value if _reads_as_itself(value) else json.dumps(value, default=str, ensure_ascii=False)}"


def _reads_as_itself(value: Any) -> bool:
    """Text such as `01` or `on` needs quotes to stay text."""
    is_plain = isinstance(value, str) and re.fullmatch(r"\w[\w ./-]*", value) is not None
    return is_plain and parse_document(value, "").data == value
