"""Making Risks of what the kernels found."""

import math
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.plain import plain_ttc
from carla_ssm.packing import unpacked
from carla_ssm.risk.prediction import Prediction
from carla_ssm.risk.result import Leader, Risk
from carla_ssm.risk.threats import Threats
from carla_ssm.scene import Scene


class Assessment(NamedTuple):
    ids: list[int]  # of the scene's rows
    egos: NDArray[np.int64]  # rows
    ahead: NDArray[np.void]  # (egos,) of AHEAD
    threats: Threats
    unknown: tuple[int, ...]  # ids

    def risks(self) -> list[Risk]:
        ids = self.ids
        unknown = self.unknown
        threats = self.threats.by_row()
        risks = [Risk(ids[row], t_c, ttc, threats.get(row, ()), unknown) for row, t_c, ttc in self._times()]
        for risk, (_, row, gap, speed, accel) in zip(risks, unpacked(self.ahead), strict=True):
            if row >= 0:
                risk.leader = Leader(ids[row], gap, speed, accel)
        return risks

    def deferred_risks(self, annotate: Callable[[Risk], object]) -> list[Risk]:
        """With a thousand egos, the objects would cost more than the kernels, so they are made when first read."""
        risks: list[Risk] = []
        ids = self.ids
        unknown = self.unknown
        shared = (self, annotate)
        for index, (row, t_c, ttc) in enumerate(self._times()):
            risk = object.__new__(_Deferred)
            risk.ego = ids[row]
            risk.t_c = t_c
            risk.ttc = ttc
            risk.unknown = unknown
            risk._index = index
            risk._shared = shared
            risks.append(risk)
        return risks

    def leader(self, index: int) -> Leader | None:
        _, row, gap, speed, accel = self.ahead[index].item()
        return Leader(self.ids[row], gap, speed, accel) if row >= 0 else None

    def _times(self) -> "zip[tuple[int, float, float]]":
        times = [self.threats.soonest[self.egos], self.ahead["ttc"]]
        if self.unknown:  # Finding nothing then proves nothing.
            times = [np.where(each < math.inf, each, math.nan) for each in times]
        return zip(self.egos.tolist(), times[0].tolist(), times[1].tolist(), strict=True)


def assessment_of(scene: Scene, egos: NDArray[np.int64], prediction: Prediction) -> Assessment:
    ahead = plain_ttc(prediction.by_model, scene.rows, egos)
    threats = Threats(len(scene), prediction.contacts, prediction.edges)
    return Assessment(scene.ids, egos, ahead, threats, tuple(scene.ids[row] for row in prediction.unknown()))


class _Deferred(Risk):
    __slots__ = ("_index", "_shared")
    _index: int
    _shared: tuple[Assessment, Callable[[Risk], object]]

    def __getattr__(self, name: str) -> Any:  # Called only for a slot that is still empty.
        if name not in Risk.__dataclass_fields__:
            raise AttributeError(f"a Risk has no {name!r}")
        assessment, annotate = self._shared
        if name == "threats":
            self.threats = assessment.threats.of(int(assessment.egos[self._index]))
        elif name == "leader":
            self.leader = assessment.leader(self._index)
        else:
            annotate(self)
        return getattr(self, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Risk, tuple(getattr(self, each.name) for each in fields(Risk))


_Deferred.__qualname__ = "Risk"
