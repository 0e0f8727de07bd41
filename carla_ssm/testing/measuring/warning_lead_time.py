"""How long before the contact that mattered an ego was warned of it."""

import math
from collections import defaultdict
from dataclasses import dataclass

from carla_ssm.risk.result import Risk
from carla_ssm.testing.measuring.warning_spells import Spell, WarningSpells

NEAR = 5.0  # s. A warning that ends while the contact is further off than this has warned of nothing
URGENT = 2.0  # s. One that has gone on until the contact is this near has done its job
PAST_THE_WORST = 0.5  # s. So has one after which t_c* falls by no more than this

Party = int | str  # an actor's id, "road_left" or "road_right"


@dataclass
class WarningOf:
    """A warning, while it went together with a predicted contact with one party."""

    spell: Spell
    start: float  # s
    first_t_c: float
    least_t_c: float

    def counts(self, worst_t_c: float) -> bool:
        """One that falls silent while the danger still grows tells the driver that it is over."""
        stayed = self.least_t_c <= min(max(URGENT, worst_t_c + PAST_THE_WORST), NEAR)
        return self.spell.is_on or (self.spell.lasts and stayed)


class WarningLeadTime:
    """What matters is the actor that is hit, or else the nearest miss. A near one with an actor outranks any edge."""

    def __init__(self) -> None:
        self.warnings = 0  # how many began
        self._is_warning = False
        self._spells = WarningSpells()
        self._warnings_of: dict[Party, list[WarningOf]] = defaultdict(list)
        self._worst: Party | None = None
        self._rank = (True, math.inf)
        self._collision_time = math.inf

    @property
    def counts(self) -> bool:
        """Whether there was a warning, or need of one."""
        return self.warnings > 0 or self._collision_time < math.inf

    @property
    def seconds(self) -> float:
        """The t_c* at the first warning that counts, but no more than the time that was really left; 0 if none does."""
        worst_t_c = 0.0 if self._collision_time < math.inf else self._rank[1]
        for warning in () if self._worst is None else self._warnings_of[self._worst]:
            if warning.counts(worst_t_c):
                return max(min(warning.first_t_c, self._collision_time - warning.start), 0.0)
        return 0.0

    def update(self, time: float, risk: Risk, is_warning: bool) -> None:
        self.warnings += is_warning and not self._is_warning
        self._is_warning = is_warning
        if self._collision_time < math.inf:
            return
        self._spells.update(time, is_warning)
        for threat in risk.threats:
            if (rank := (threat.other is None or threat.t_c > NEAR, threat.t_c)) < self._rank:
                self._worst = threat.party
                self._rank = rank
            if is_warning:
                self._warn_of(threat.party, time, threat.t_c)

    def forget_warnings(self) -> None:
        self.warnings = 0
        self._is_warning = False
        self._spells = WarningSpells()
        self._warnings_of.clear()

    def collide(self, time: float, other: int | None) -> None:
        """`other` is None where it is not known, or is scenery."""
        if self._collision_time == math.inf:
            self._collision_time = time
            if other is not None:
                self._worst = other

    def _warn_of(self, party: Party, time: float, t_c: float) -> None:
        warnings = self._warnings_of[party]
        if not warnings or warnings[-1].spell is not self._spells.latest:
            warnings.append(WarningOf(self._spells.latest, time, t_c, t_c))
        warnings[-1].least_t_c = min(warnings[-1].least_t_c, t_c)
