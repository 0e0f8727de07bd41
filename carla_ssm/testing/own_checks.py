"""A user's own checks: functions of a finished run."""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.plugins import describe_fault, load_class
from carla_ssm.runlog import Run, load_run
from carla_ssm.testing.verdict import Check
from carla_ssm.textfiles import one_line

OwnCheck = Callable[[Run], Any]


def load_checks(references: Sequence[str | OwnCheck]) -> list[OwnCheck]:
    """Each is a function, FILE.py:FUNCTION or package.module:FUNCTION."""
    if isinstance(references, str) or not isinstance(references, Sequence):
        raise InputError("checks must be a list of functions, or of names such as FILE.py:FUNCTION")
    functions = [load_class(each) if isinstance(each, str) else each for each in references]
    for reference, function in zip(references, functions, strict=True):
        if not callable(function):
            raise InputError(f"{reference} is not a check: give a function that takes a run")
    return functions


def run_checks(functions: Sequence[OwnCheck], folder: Path) -> list[Check]:
    """Each gets a run of its own, so that one cannot change the tables for the next."""
    return [_run_check(function, load_run(folder)) for function in functions]


def _run_check(function: OwnCheck, run: Run) -> Check:
    """It answers true or false, or with a margin, which passes from 0 up. Anything else fails."""
    name = getattr(function, "__name__", type(function).__name__)
    try:
        answer = function(run)
    except (Exception, SystemExit) as error:
        return _result(name, math.nan, f"raised {describe_fault(error)}")
    if isinstance(answer, bool | np.bool_):
        return _result(name, 1.0 if answer else -1.0, f"is {bool(answer)}")
    if isinstance(answer, Real):
        return _result(name, float(answer), f"has a margin of {float(answer):.4g}")
    return _result(name, math.nan, f"returned {repr(answer)[:60]}, not True, False or a margin")


def _result(name: str, margin: float, words: str) -> Check:
    return Check(name=name, limit=0, value=margin, margin=margin, passed=margin >= 0, text=one_line(f"{name} {words}"))
