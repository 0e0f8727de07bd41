"""Keeping simulated time in step with the clock on the wall."""

import time

LONGEST_WAIT = 2.0  # s. A longer gap in the data is skipped
LONGEST_LAG = 0.25  # s. After a hitch, the run goes on from where it is instead of racing to catch up


class Pace:
    def __init__(self) -> None:
        self._offset: float | None = None  # s, the wall's time less the simulated
        self.lost = 0.0  # s by which the run has fallen behind for good

    def wait_for(self, simulated: float) -> float:
        """Sleep until this time is due. Returns how late it is [s]."""
        now = time.monotonic()
        if self._offset is not None and (lag := now - simulated - self._offset) >= LONGEST_LAG:
            self.lost += lag
        if self._offset is None or not -LONGEST_LAG < simulated + self._offset - now < LONGEST_WAIT:
            self._offset = now - simulated
        early = simulated + self._offset - now
        time.sleep(max(early, 0))
        return max(-early, 0)
