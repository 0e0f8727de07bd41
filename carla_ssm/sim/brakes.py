"""The ego's brakes, which stand between its controls and either simulator."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from carla_ssm.sim.builtin.plant import FULL_BRAKE, braking, set_braking


class Brakes:
    """They follow what is asked of them `delay` seconds late, and take `build_up` seconds over each change, evenly."""

    def __init__(self, delay: float, build_up: float, dt: float) -> None:
        self._weights = _tick_weights(delay, build_up, dt)
        self._asked: deque[float] = deque(maxlen=len(self._weights) - 1)  # m/s² in earlier ticks, the latest first

    def act_on(self, control: np.void, actor: np.void) -> None:
        """Change a row of `CONTROL` to what the brakes give in the coming tick."""
        asked = _asked_of(actor, control)
        if not self._asked:  # A vehicle that starts with its brakes on has had them on for long.
            self._asked.extend([asked] * (len(self._weights) - 1))
        shortfall = self._weights[1:] @ (asked - np.array(self._asked))
        if shortfall or asked == FULL_BRAKE:
            set_braking(actor, control, asked - shortfall)

    def advance(self, control: np.void, actor: np.void) -> None:
        """Take a tick under this control, as it was before `act_on`."""
        self._asked.appendleft(_asked_of(actor, control))


def _asked_of(actor: np.void, control: np.void) -> float:
    """Asking for more than a full brake gives must not hasten the build-up."""
    return min(braking(actor, control), FULL_BRAKE)


def _tick_weights(delay: float, build_up: float, dt: float) -> NDArray[np.float64]:
    """The share that each tick's request has in the mean braking of this tick, from this tick backwards."""
    since = np.arange(math.ceil((delay + build_up) / dt) + 2) * dt - delay
    rising = np.clip(since, 0.0, build_up)
    step_integral = rising**2 / (2 * build_up or 1.0) + np.maximum(since - build_up, 0.0)
    return np.asarray(np.diff(np.diff(step_integral) / dt, prepend=0.0))
