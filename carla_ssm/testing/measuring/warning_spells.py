"""A warning that beeps, as one spell, and whether it lasted."""

import math
from dataclasses import dataclass

from carla_ssm.scenario.format.schema import SAME_TIME

LASTING = 0.5  # s for which a warning must be on in all. Nobody acts on less
LONGEST_PAUSE = 0.6  # s between two beeps of one warning


@dataclass
class Spell:
    start: float  # s
    end: float  # s, of the last tick on which it was on
    sounded: float = 0.0  # s
    is_on: bool = True

    @property
    def lasts(self) -> bool:
        """One that the collision or the end of the run cuts short is not to blame for that."""
        return self.is_on or self.sounded >= LASTING - SAME_TIME


class WarningSpells:
    def __init__(self) -> None:
        self.latest = Spell(-math.inf, -math.inf, is_on=False)

    def update(self, time: float, is_warning: bool) -> None:
        spell = self.latest
        if spell.is_on:
            spell.sounded += time - spell.end
        if is_warning and (spell.is_on or time - spell.end <= LONGEST_PAUSE + SAME_TIME):
            spell.end = time
        elif is_warning:
            self.latest = Spell(time, time)
        self.latest.is_on = is_warning
