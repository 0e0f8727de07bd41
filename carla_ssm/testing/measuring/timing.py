"""When an ego's braking and warnings began, against the threat and against each other."""

import math
from collections import deque
from typing import NamedTuple

from carla_ssm.risk.result import Risk
from carla_ssm.testing.measuring.warning_spells import Spell, WarningSpells

BRAKING_BEGINS = 1.0  # m/s². Drag and engine braking stay below it
BRAKING_ENDS = 0.5  # m/s²
BRAKING_LOSS = 0.35  # m/s that braking takes off within PROOF_TIME. A steady CARLA car jitters past the threshold too
PROOF_TIME = 0.5  # s
THREAT_MEMORY = 1.0  # s. Braking puts off the contact that called for it, so the least t_c* of so long counts
EDGE_IS_NEAR = 1.0  # s. With the steering held an edge is often a few seconds away, which calls for nothing
WARNING_MEMORY = 2.0  # s of silence after which a warning is forgotten


class _Onset(NamedTuple):
    """Of a deceleration that may prove to be braking."""

    time: float  # s
    speed: float  # m/s
    t_c: float  # s


class Timing:
    """Give it each tick up to the first collision."""

    def __init__(self) -> None:
        self.braking_t_c = 0.0  # s, the most at which braking began
        self.warning_t_c = 0.0  # s, the most at which a warning began
        self._recent: deque[tuple[float, float]] = deque()  # time and t_c
        self._is_braking = False
        self._onset: _Onset | None = None
        self._speed = math.nan  # m/s, on the tick before
        self._first_braking = math.inf  # s
        self._spells = WarningSpells()
        self._announcing: list[Spell] = []  # those that began before the first braking

    @property
    def warning_before_braking(self) -> float:
        """For the first braking [s]; inf with none, and -inf if no warning that lasted came before it."""
        if self._first_braking == math.inf:
            return math.inf
        lasting = (spell for spell in self._announcing if spell.lasts and spell.start <= self._first_braking)
        recent = (spell for spell in lasting if self._first_braking - spell.end <= WARNING_MEMORY)
        return self._first_braking - min((spell.start for spell in recent), default=math.inf)

    def update(self, time: float, risk: Risk, speed: float, decel: float, is_warning: bool) -> None:
        before = self._recent[-1][0] if self._recent else time  # A tick shows what was commanded on the one before.
        self._recent.append((time, _threat_t_c(risk)))
        while self._recent[0][0] < min(time - THREAT_MEMORY, before):
            self._recent.popleft()
        self._follow_warning(time, is_warning)
        self._follow_braking(before, abs(speed), decel)

    def forget_warnings(self) -> None:
        self.warning_t_c = 0.0
        self._spells = WarningSpells()
        self._announcing = []

    def _follow_braking(self, time: float, speed: float, decel: float) -> None:
        onset = self._onset if self._onset and time - self._onset.time <= PROOF_TIME else None
        if decel < BRAKING_ENDS:
            self._is_braking = False
        if decel >= BRAKING_BEGINS and not (self._is_braking or onset):
            onset = _Onset(time, max(speed, self._speed), self._least_recent_t_c())
        if onset and speed <= max(onset.speed - BRAKING_LOSS, 0.0):
            self._is_braking = True
            self._first_braking = min(self._first_braking, onset.time)
            self.braking_t_c = max(self.braking_t_c, onset.t_c)
            onset = None
        self._onset = onset
        self._speed = speed

    def _follow_warning(self, time: float, is_warning: bool) -> None:
        earlier = self._spells.latest
        self._spells.update(time, is_warning)
        if self._spells.latest is earlier:
            return
        if time - earlier.end > WARNING_MEMORY:
            self.warning_t_c = max(self.warning_t_c, self._least_recent_t_c())
        if self._first_braking == math.inf:
            self._announcing.append(self._spells.latest)

    def _least_recent_t_c(self) -> float:
        return min(t_c for _, t_c in self._recent)


def _threat_t_c(risk: Risk) -> float:
    """The contact that the monitor's alert is about counts too: it may foresee what held controls do not."""
    threats = (*risk.threats, risk.cause) if risk.cause and risk.cause.kind != "signal" else risk.threats
    times = [threat.t_c for threat in threats if threat.other is not None or threat.t_c <= EDGE_IS_NEAR]
    return min(times, default=math.inf)
