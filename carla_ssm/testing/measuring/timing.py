"""When an ego's braking and warnings began, against the threat and against each other."""

import math
from collections import deque

from carla_ssm.risk.result import Risk

BRAKING_BEGINS = 1.0  # m/s². Drag and engine braking stay below it
BRAKING_ENDS = 0.5  # m/s²
THREAT_MEMORY = 1.0  # s. Braking puts off the contact that called for it, so the least t_c* of so long counts
EDGE_IS_NEAR = 1.0  # s. With the steering held an edge is often a few seconds away, which calls for nothing
WARNING_MEMORY = 2.0  # s of silence after which a warning is a new one


class Timing:
    """Give it each tick up to the first collision."""

    def __init__(self) -> None:
        self.braking_t_c = 0.0  # s, the most at which braking began
        self.warning_t_c = 0.0  # s, the most at which a warning began
        self.warning_before_braking = math.inf  # s, for the first braking; inf with none, -inf if it came unwarned
        self._recent: deque[tuple[float, float]] = deque()  # time and t_c
        self._is_braking = False
        self._is_warning = False
        self._warning_since = math.inf
        self._warned_at = -math.inf

    def update(self, time: float, risk: Risk, decel: float, is_warning: bool) -> None:
        before = self._recent[-1][0] if self._recent else time  # A tick shows what was commanded on the one before.
        self._recent.append((time, _threat_t_c(risk)))
        while self._recent[0][0] < min(time - THREAT_MEMORY, before):
            self._recent.popleft()
        self._follow_warning(time, is_warning)
        if decel >= BRAKING_BEGINS and not self._is_braking:
            self._begin_braking(before)
        elif decel < BRAKING_ENDS:
            self._is_braking = False

    def forget_warnings(self) -> None:
        self.warning_t_c = 0.0
        self.warning_before_braking = -math.inf if self.warning_before_braking < math.inf else math.inf
        self._is_warning = False
        self._warned_at = -math.inf

    def _follow_warning(self, time: float, is_warning: bool) -> None:
        if is_warning and time - self._warned_at > WARNING_MEMORY and not self._is_warning:
            self._warning_since = time
            self.warning_t_c = max(self.warning_t_c, self._least_recent_t_c())
        if is_warning:
            self._warned_at = time
        self._is_warning = is_warning

    def _begin_braking(self, time: float) -> None:
        self._is_braking = True
        self.braking_t_c = max(self.braking_t_c, self._least_recent_t_c())
        if self.warning_before_braking == math.inf:
            was_warned = time - self._warned_at <= WARNING_MEMORY
            self.warning_before_braking = time - self._warning_since if was_warned else -math.inf

    def _least_recent_t_c(self) -> float:
        return min(t_c for _, t_c in self._recent)


def _threat_t_c(risk: Risk) -> float:
    """The contact that the monitor's alert is about counts too: it may foresee what held controls do not."""
    threats = (*risk.threats, risk.cause) if risk.cause else risk.threats
    times = [threat.t_c for threat in threats if threat.other is not None or threat.t_c <= EDGE_IS_NEAR]
    return min(times, default=math.inf)
