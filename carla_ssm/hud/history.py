"""The last few seconds, for the chart and for a steady view."""

import math
from collections import deque
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from carla_ssm.risk.result import RANK, Level, Risk, Threat
from carla_ssm.risk.tick import Tick

SPAN = 12.0  # s
HOLD = 1.0  # s for which a low time stays on display
RISE = 4.0  # s a second by which it then climbs back
LASTING = 0.4  # s for which a threat must be predicted without a break before it is drawn

HISTORY_SAMPLE = np.dtype(
    [
        ("time", "<f8"),  # s
        ("t_c", "<f8"),  # s
        ("ttc", "<f8"),  # s
        ("speed", "<f8"),  # m/s
        ("heading", "<f8"),  # rad
        ("rank", "u1"),  # of the alert
        ("assisted", "?"),
        ("collided", "?"),
    ]
)


class History:
    """Adding a tick costs next to nothing; an ego's samples are taken only when they are drawn."""

    def __init__(self) -> None:
        self._ticks: deque[Tick] = deque()
        self._ego: int | None = None
        self._samples = np.zeros(0, HISTORY_SAMPLE)

    def add(self, tick: Tick) -> None:
        if self._ticks and tick.scene.time < self._ticks[-1].scene.time:
            self.clear()
        self._ticks.append(tick.without_forecasts())
        while self._ticks[0].scene.time < tick.scene.time - SPAN:
            self._ticks.popleft()

    def clear(self) -> None:
        self._ticks.clear()
        self._samples = self._samples[:0]

    def of(self, ego: int) -> NDArray[np.void]:
        """(ticks,) of HISTORY_SAMPLE, oldest first."""
        kept = self._samples[(self._samples["time"] >= self._ticks[0].scene.time) & (ego == self._ego)]
        last = kept["time"][-1] if len(kept) else -math.inf
        fresh = [_sample(tick, ego) for tick in self._ticks if tick.scene.time > last]
        self._ego = ego
        self._samples = np.concatenate([kept, np.array(fresh, HISTORY_SAMPLE)])
        return self._samples

    def lasting(self, ego: int) -> list[Threat]:
        """Those of the latest threats that are more than a passing jitter of someone's pedal or steering."""
        now = self._ticks[-1]
        threats = list(risk_of(now, ego).threats)
        for tick in takewhile(lambda tick: tick.scene.time >= now.scene.time - LASTING, reversed(self._ticks)):
            parties = {threat.party for threat in risk_of(tick, ego).threats}
            threats = [threat for threat in threats if threat.party in parties]
        return threats


def steadied(time: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Times to contact as a peak meter shows them: a drop at once, and a rise late and slowly.

    No value is shown higher than it is, and what is unknown stays so.
    """
    known = np.where(np.isnan(values), math.inf, values)
    first_held = np.searchsorted(time, time - HOLD)
    spans = np.column_stack([first_held, np.arange(1, len(time) + 1)]).ravel()
    held = np.minimum.reduceat(np.append(known, math.inf), spans)[::2]
    rising = np.minimum.accumulate(held - RISE * time) + RISE * time
    return np.where(np.isnan(values), math.nan, np.where(rising < held - 1e-6, rising, held))


def risk_of(tick: Tick, ego: int) -> Risk:
    """Unknown if the tick has none for this ego."""
    found = next((risk for risk in tick.risks if risk.ego == ego), None)
    return found or Risk(ego, math.nan, math.nan, alert="unknown", reason="no ego in the scene")


def level(risk: Risk) -> Level:
    """The alert to show. A time that could not be told is never shown as calm."""
    return "unknown" if risk.alert == "none" and math.isnan(risk.t_c) else risk.alert


def picture_rank(alert: Level) -> int:
    """Orders moments for a picture of the worst. Where the risk is unknown there is nothing to show."""
    return -1 if alert == "unknown" else RANK[alert]


def _sample(tick: Tick, ego: int) -> tuple[float, ...]:
    risk = risk_of(tick, ego)
    scene = tick.scene
    speed, heading = scene.rows[["speed", "heading"]][scene.index(ego)] if ego in scene else (math.nan, math.nan)
    assisted = tick.command is not None and risk is tick.risks[0]
    collided = any(event.kind == "collision" and ego in (event.actor, event.other) for event in tick.events)
    return scene.time, risk.t_c, risk.ttc, speed, heading, RANK[level(risk)], assisted, collided
