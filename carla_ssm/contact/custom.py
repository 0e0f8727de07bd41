"""First contact under a user's own clearance function, in place of the paper's g_v (eq. 2)."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.actors import describe
from carla_ssm.contact.found import CONTACT
from carla_ssm.contact.levels import share_level
from carla_ssm.motion.forecast import Forecast
from carla_ssm.motion.models.model import posed
from carla_ssm.scene import Actor, Scene
from carla_ssm.scene.coupling import are_coupled

Clearance = Callable[[Actor, Actor], float]
"""Of the ego and another actor, as predicted for one time: positive while they are clear, zero at contact."""

SAMPLING = 0.05  # s


def custom_contacts(
    forecast: Forecast, scene: Scene, egos: list[int], clearance: Clearance, horizon: float
) -> tuple[NDArray[np.void], list[int]]:
    """Rows of CONTACT, and the rows of the actors for which the function gave nan."""
    times = np.linspace(0, horizon, math.ceil(horizon / SAMPLING) + 1)
    readable = np.flatnonzero(forecast.tracks["end"] > forecast.tracks["first"]).tolist()
    actors = {row: scene[scene.ids[row]] for row in readable}
    sampled = {row: [posed(actor, state) for state in forecast.states(row, times)] for row, actor in actors.items()}
    contacts = np.empty(len(egos) * len(readable), CONTACT)
    used = 0
    unknown = []
    pairs = [(ego, other) for ego in egos for other in readable if ego in actors and other != ego]
    for ego, other in pairs:
        if are_coupled(scene.rows[ego], scene.rows[other]):
            continue

        def gap(time: float, pair: tuple[int, int] = (ego, other)) -> float:
            return clearance(*(posed(actors[row], forecast.states(row, time)[0]) for row in pair))

        t_c = _first_zero(gap, times, np.array(list(map(clearance, sampled[ego], sampled[other])), float))
        if math.isnan(t_c):
            unknown.append(other)
        elif t_c < math.inf and share_level(forecast, ego, other, t_c):
            describe(forecast, scene.rows, ego, other, t_c, contacts[used])
            used += 1
    return contacts[:used], unknown


def _first_zero(gap: Callable[[float], float], times: NDArray[np.float64], gaps: NDArray[np.float64]) -> float:
    """Nothing bounds a user's function, so every dip between samples is searched for a graze."""
    from scipy.optimize import brentq, minimize_scalar  # Slow to import.

    padded = np.concatenate([[math.inf], gaps, [math.inf]])
    is_dip = (gaps < padded[:-2]) & (gaps <= padded[2:])
    for index in np.flatnonzero(is_dip | ~(gaps > 0)).tolist():
        before = times[max(index - 1, 0)]
        after = times[min(index + 1, len(times) - 1)]
        if math.isnan(gaps[index]):
            return math.nan
        if gaps[index] <= 0:
            return float(brentq(gap, before, times[index], xtol=1e-9)) if index else 0.0
        dip = minimize_scalar(gap, bounds=(before, after), method="bounded", options={"xatol": 1e-6})
        if dip.fun <= 0:
            return float(brentq(gap, before, dip.x, xtol=1e-9))
    return math.inf
