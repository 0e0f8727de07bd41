"""The command that runs one case again."""

import inspect
import json
import os
import re
import shlex
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from carla_ssm.adas import Factory
from carla_ssm.places import shipped
from carla_ssm.scenario.harness import Setup
from carla_ssm.scenario.suite.cases import Case


def controller_name(controller: str | Factory | None) -> str:
    """As `--controller` takes it."""
    if controller is None or isinstance(controller, str):
        return controller or ""
    with suppress(TypeError, OSError):
        return f"{inspect.getfile(controller)}:{controller.__name__}"
    return repr(controller)


def repeat_command(case: Case, setup: Setup) -> str:
    """For the folder that the suite was run from. A scenario given as a dict has none."""
    path = case.template.path
    if path is None:
        return ""
    words = ["carla-ssm", "run", case.template.name if shipped("scenarios") in path.parents else str(path)]
    words += ["--controller", controller_name(setup.controller)] * bool(setup.controller)
    words += [*_assignments("--param", setup.parameters), *_assignments("--set", case.overrides)]
    if setup.sim != "builtin":
        words += ["--sim", setup.sim, "--host", setup.host, "--port", str(setup.port), *["--poses"] * setup.poses]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _assignments(option: str, values: Mapping[str, Any]) -> Iterator[str]:
    for key, value in values.items():
        plain = isinstance(value, str) and re.fullmatch(r"\w[\w ./-]*", value)
        yield from (option, f"{key}={value if plain else json.dumps(value, default=str)}")
