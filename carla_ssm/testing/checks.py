"""Expectations held against what was measured."""

import math
from typing import NamedTuple

from carla_ssm.scenario.format.expectations import Expectations, Goal, HoldCourse, HoldSpeed
from carla_ssm.testing.measuring.measures import Conduct, Measures
from carla_ssm.testing.verdict import Check

ROUNDING = 1e-9
GLANCING = 1 / 3.6  # m/s by which the ego passed a person faster than the two closed, if the blow was a glancing one


class Wording(NamedTuple):
    words: str
    unit: str = ""
    scale: float = 1.0  # from SI
    infinite: str = ""  # said in place of the words and a value of inf
    minus_infinite: str = ""


WORDING = {
    "max_impact_speed": Wording("impact speed", " km/h", 3.6),
    "min_t_c": Wording("least t_c*", " s"),
    "min_gap": Wording("least gap", " m"),
    "min_warning_time": Wording("warning time", " s"),
    "max_edge_overrun": Wording("edge overrun", " m"),
    "max_decel": Wording("peak deceleration", " m/s2"),
    "min_peak_decel": Wording("peak deceleration", " m/s2"),
    "max_jerk": Wording("peak jerk", " m/s3"),
    "max_lateral_accel": Wording("peak sideways acceleration", " m/s2"),
    "min_headway": Wording("least headway", " s", infinite="nobody ahead to follow"),
    "max_interventions": Wording("interventions"),
    "max_warnings": Wording("warnings"),
    "min_travelled": Wording("distance travelled", " m"),
    "min_route_completion": Wording("route completed", " %", 100),
    "min_speed": Wording("least speed", " km/h", 3.6),
    "min_mean_speed": Wording("mean speed", " km/h", 3.6),
    "max_peak_speed": Wording("top speed", " km/h", 3.6),
    "max_line_overrun": Wording("lane line overrun", " m"),
    "max_wrong_way": Wording("distance against the traffic", " m"),
    "max_red_lights": Wording("red lights run"),
    "max_stop_signs": Wording("stop signs run"),
    "max_speeding": Wording("speed over the limit", " km/h", 3.6),
    "goal": Wording("distance from the goal", " m"),
    "hold_speed": Wording("change of speed", " km/h", 3.6),
    "hold_course": Wording("offset from the course", " m"),
    "max_braking_t_c": Wording("t_c* at braking", " s", infinite="braking with no contact ahead"),
    "max_warning_t_c": Wording("t_c* at a warning", " s", infinite="a warning with no contact ahead"),
    "min_warning_before_braking": Wording(
        "warning before braking", " s", infinite="no braking to warn of", minus_infinite="no warning before braking"
    ),
}


def check_expectations(expect: Expectations, measures: Measures, conduct: Conduct) -> list[Check]:
    """An expectation is held against the figure of its own name, less any `min_` or `max_`."""
    figures = {**dict(measures), **conduct._asdict()}
    checks = [] if expect.collision is None else [_collision_check(expect.collision, measures)]
    if conduct.glancing_speed > measures.impact_speed + GLANCING:  # The wing of a car hurts at the speed of the car.
        figures["impact_speed"] = conduct.glancing_speed
        passing = f", glancing at {conduct.glancing_speed * 3.6:.1f} km/h"
        checks = [check.model_copy(update={"text": check.text + passing}) for check in checks]
    for name in WORDING:
        wanted = getattr(expect, name)
        if wanted is not None:
            checks.append(_check(name, wanted, figures[name.removeprefix("min_").removeprefix("max_")]))
    return checks


def _check(name: str, wanted: float | Goal | HoldSpeed | HoldCourse, value: float) -> Check:
    wording = WORDING[name]
    if isinstance(wanted, Goal):
        limit = wanted.within
    elif isinstance(wanted, HoldSpeed | HoldCourse):
        limit = wanted.tolerance
        if wanted.until is not None:
            wording = wording._replace(words=f"until {round(wanted.until, 2):g} s, {wording.words}")
    else:
        limit = wanted
    if name.startswith("min"):
        margin = value - limit
        bound = "at least"
    else:
        margin = limit - value
        bound = "at most"
    text = f"{_in_words(wording, value)} ({bound} {round(limit * wording.scale, 3):g}{wording.unit})"
    return Check(name=name, limit=limit, value=value, margin=margin, passed=margin >= -ROUNDING, text=text)


def _in_words(wording: Wording, value: float) -> str:
    if math.isnan(value):
        return f"{wording.words} unknown"
    special = {math.inf: wording.infinite, -math.inf: wording.minus_infinite}.get(value)
    return special or f"{wording.words} {round(value * wording.scale, 2):g}{wording.unit}"


def _collision_check(expected: bool, measures: Measures) -> Check:
    """Its margin is the least gap [m], or minus the impact speed [m/s]."""
    value = float(measures.collision)
    margin = measures.gap
    if measures.collision:
        speed = "an unknown speed" if math.isnan(measures.impact_speed) else f"{measures.impact_speed * 3.6:.1f} km/h"
        margin = -measures.impact_speed
        text = f"collision at {speed}"
    elif math.isnan(measures.gap):
        value = math.nan
        text = "collision unknown"
    elif math.isinf(measures.gap):
        text = "no collision"
    else:
        text = f"no collision, by {measures.gap:.2f} m"
    if expected:
        margin = -margin
        text += " (a collision is expected)"
    return Check(name="collision", limit=expected, value=value, margin=margin, passed=value == expected, text=text)
