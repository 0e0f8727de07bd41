"""The figures that expectations are held against."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict


class JsonModel(BaseModel):
    """Goes into JSON, where inf and nan are the strings that `float` reads."""

    model_config = ConfigDict(ser_json_inf_nan="strings", defer_build=True)


class Measures(JsonModel):
    """The worst of a run, in SI. nan is that it could not be told."""

    collision: bool = False
    impact_speed: float = 0.0  # closing speed along the contact's normal
    ego_impact_speed: float = math.nan  # the ego's own, at the hardest impact; 0 with none
    injury_risk: float = math.nan  # of MAIS3+, for the worse hurt party of the worst collision; 0 with none
    t_c: float = math.inf
    gap: float = math.inf
    warning_time: float = 0.0  # see `WarningLeadTime`
    edge_overrun: float = 0.0
    decel: float = 0.0
    jerk: float = 0.0
    interventions: int = 0
    warnings: int = 0


class Conduct(NamedTuple):
    """The worst of a run's other figures. A verdict keeps only those that a check asks for."""

    peak_decel: float
    lateral_accel: float
    headway: float
    glancing_speed: float
    route_completion: float
    travelled: float
    speed: float
    mean_speed: float
    peak_speed: float
    line_overrun: float
    wrong_way: float
    red_lights: float
    stop_signs: float
    speeding: float
    goal: float
    hold_speed: float
    hold_course: float
    braking_t_c: float
    warning_t_c: float
    warning_before_braking: float


def worst(pick: Callable[[list[float]], float], values: Iterable[float]) -> float:
    """`min` or `max`, but unknown if any value is, or if there is none."""
    listed = list(values)
    if not listed or any(map(math.isnan, listed)):
        return math.nan
    return pick(listed)
