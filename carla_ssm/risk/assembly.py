"""Making Risks of what the kernels found. With a thousand egos this costs as much as they do, so it is kept lean."""

import math
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.risk.result import Leader, Risk, Threat

_DEFERRED = ("alert", "reason", "cause", "needed_decel", "frenet")


class Findings(NamedTuple):
    ids: list[int]  # of the scene's rows
    egos: list[int]  # rows
    ahead: NDArray[np.void]  # (egos,) of AHEAD
    threats: dict[int, list[Threat]]  # by the ego's row
    unknown: list[int]  # rows


class _Assessed(Risk):
    """A Risk whose alert is worked out when first read, because it costs more than t_c and few callers want it."""

    __slots__ = ("_annotate",)
    _annotate: Callable[[Risk], None]

    def __getattr__(self, name: str) -> Any:  # Called only for a slot that is still empty.
        if name not in _DEFERRED:
            raise AttributeError(f"a Risk has no {name!r}")
        self._annotate(self)
        return getattr(self, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Risk, tuple(getattr(self, each.name) for each in fields(Risk))


_Assessed.__qualname__ = "Risk"


def assemble(findings: Findings, annotate: Callable[[Risk], None] | None = None) -> list[Risk]:
    """The alerts are left unset: `annotate` sets them when they are first read, or else the caller must."""
    ids, risks, new = findings.ids, [], tuple.__new__
    unreadable = set(findings.unknown)
    unknown = tuple(ids[row] for row in sorted(unreadable))
    nothing_found = math.nan if unknown else math.inf
    for row, (ttc, leader, gap, speed, accel) in zip(findings.egos, findings.ahead.tolist(), strict=True):
        risk = object.__new__(_Assessed if annotate else Risk)
        threats = findings.threats.get(row, ())
        risk.ego, risk.unknown, risk.threats = ids[row], unknown, tuple(threats)
        risk.t_c = threats[0].t_c if threats else nothing_found
        risk.ttc = ttc if ttc < math.inf else nothing_found
        risk.leader = new(Leader, (ids[leader], gap, speed, accel)) if leader >= 0 else None
        if annotate:
            risk._annotate = annotate  # type: ignore[attr-defined]
        risks.append(risk)
    return risks
