"""The risk of a serious injury or worse (MAIS3+) in a collision, by published logistic curves.

People outside cars: Lubbe, Wu and Jeppsson (2022), at their samples' median ages. People in cars: Wang (2022), NHTSA
report DOT HS 813 219, for all kinds of crash. docs/measures.md has their limits.
"""

import cmath
import math

import numpy as np

from carla_ssm.risk.conventional import delta_v
from carla_ssm.scene.actor import CYCLIST, OBSTACLE, VEHICLE, WALKER

_KMH = 3.6  # in a m/s
_MPH = 2.23694
_WIDEST_MOTORCYCLE = 1.1  # m

# The log-odds at no speed, and for each km/h between the two velocities.
_PEDESTRIAN = (-6.190 + 0.038 * 46, 0.078)
_CYCLIST = (-7.467 + 0.047 * 39, 0.079)
_MOTORCYCLIST = (-4.555 + 0.011 * 39, 0.040)
# The same for each mph of the car's own DeltaV.
_OCCUPANT = (-6.9540, 0.1637)


def injury_risk(one: np.void, other: np.void | None, closing: float) -> float:
    """For the worse hurt party, to two figures; nan where no curve applies.

    The rows are from just before the impact, and `other` is None for scenery. `closing` [m/s] is along the contact's
    normal.
    """
    risks = [_risk(one, other, closing)]
    if other is not None and other["kind"] != OBSTACLE:
        risks.append(_risk(other, one, closing))
    return float(f"{np.max(risks):.2g}")


def _risk(party: np.void, other: np.void | None, closing: float) -> float:
    curve = _unprotected_curve(party)
    if curve is None:
        own_delta_v = delta_v(closing, float(party["mass"]), math.inf if other is None else float(other["mass"]))
        return _logistic(_OCCUPANT, own_delta_v * _MPH)
    if other is None or other["kind"] != VEHICLE:
        return math.nan
    return _logistic(curve, abs(_velocity(party) - _velocity(other)) * _KMH)


def _unprotected_curve(party: np.void) -> tuple[float, float] | None:
    if party["kind"] == VEHICLE and party["width"] <= _WIDEST_MOTORCYCLE:
        return _MOTORCYCLIST
    return {WALKER: _PEDESTRIAN, CYCLIST: _CYCLIST}.get(int(party["kind"]))


def _velocity(party: np.void) -> complex:
    return cmath.rect(party["speed"], party["heading"] + party["slip"])


def _logistic(curve: tuple[float, float], speed: float) -> float:
    return 1 / (1 + math.exp(-(curve[0] + curve[1] * speed)))
