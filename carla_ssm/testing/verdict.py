"""Expectations held against what was measured."""

import math
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict

from carla_ssm.scenario.format.expectations import Expectations


class JsonModel(BaseModel):
    """Goes into JSON, where inf and nan are the strings that `float` reads."""

    model_config = ConfigDict(ser_json_inf_nan="strings", defer_build=True)


class Measures(JsonModel):
    """The worst of a run, in SI. nan is that it could not be told."""

    collision: bool = False
    impact_speed: float = 0.0  # closing speed along the contact's normal
    t_c: float = math.inf
    gap: float = math.inf
    warning_time: float = 0.0  # see `WarningLeadTime`
    edge_overrun: float = 0.0
    decel: float = 0.0
    jerk: float = 0.0
    interventions: int = 0
    warnings: int = 0


class Wording(NamedTuple):
    words: str
    unit: str = ""
    scale: float = 1.0  # from SI


WORDING = {
    "max_impact_speed": Wording("impact speed", " km/h", 3.6),
    "min_t_c": Wording("least t_c*", " s"),
    "min_gap": Wording("least gap", " m"),
    "min_warning_time": Wording("warning time", " s"),
    "max_edge_overrun": Wording("edge overrun", " m"),
    "max_decel": Wording("peak deceleration", " m/s2"),
    "max_jerk": Wording("peak jerk", " m/s3"),
    "max_interventions": Wording("interventions"),
    "max_warnings": Wording("warnings"),
}


class Check(JsonModel):
    """One expectation, with what was measured for it."""

    name: str  # the expectation's key
    limit: float
    value: float
    margin: float  # how far inside the limit; negative beyond it
    passed: bool
    text: str


class Verdict(JsonModel):
    """The outcome of one run: whether it `passed`, its `checks` and its `measures`. It is true if it passed."""

    passed: bool
    checks: tuple[Check, ...] = ()
    measures: Measures | None = None
    error: str = ""  # why the run does not count: the controller failed, or there was nothing to judge

    @property
    def reason(self) -> str:
        """Why it failed, or nothing."""
        return "; ".join(filter(None, (self.error, *(check.text for check in self.checks if not check.passed))))

    def stored(self) -> dict[str, Any]:
        return self.model_dump(include=set(Verdict.model_fields))

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        lines = ["PASSED" if self.passed else "FAILED"]
        if self.error:
            lines.append(f"  {self.error}")
        lines += [f"  {'pass' if check.passed else 'FAIL'}  {check.text}" for check in self.checks]
        return "\n".join(lines)


def judge(expect: Expectations, measures: Measures, error: str = "") -> Verdict:
    limits = expect.model_dump(exclude_none=True, exclude={"collision"})
    checks = [_check(name, limit, getattr(measures, name[4:])) for name, limit in limits.items()]
    if expect.collision is not None:
        checks.insert(0, _collision_check(expect.collision, measures))
    passed = not error and all(check.passed for check in checks)
    return Verdict(passed=passed, checks=tuple(checks), measures=measures, error=error)


def _check(name: str, limit: float, value: float) -> Check:
    words, unit, scale = WORDING[name]
    if name.startswith("min"):
        margin = value - limit
        bound = "at least"
    else:
        margin = limit - value
        bound = "at most"
    found = "unknown" if math.isnan(value) else f"{round(value * scale, 2):g}{unit}"
    text = f"{words} {found} ({bound} {round(limit * scale, 3):g}{unit})"
    return Check(name=name, limit=limit, value=value, margin=margin, passed=margin >= -1e-9, text=text)


def _collision_check(expected: bool, measures: Measures) -> Check:
    """Its margin is the least gap [m], or minus the impact speed [m/s]."""
    if measures.collision:
        speed = "an unknown speed" if math.isnan(measures.impact_speed) else f"{measures.impact_speed * 3.6:.1f} km/h"
        margin = -measures.impact_speed
        text = f"collision at {speed}"
    else:
        margin = measures.gap
        text = f"no collision, by {measures.gap:.2f} m" if math.isfinite(measures.gap) else "no collision"
    if expected:
        margin = -margin
        text += " (a collision is expected)"
    return Check(
        name="collision",
        limit=expected,
        value=measures.collision,
        margin=margin,
        passed=measures.collision == expected,
        text=text,
    )
