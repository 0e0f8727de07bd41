"""How long before the contact that mattered an ego was warned of it."""

import math
from typing import NamedTuple

from carla_ssm.risk.result import Risk

NEAR = 5.0  # s. A warning that ends while the contact is further off than this has warned of nothing

Party = int | str  # an actor's id, "road_left" or "road_right"


class Onset(NamedTuple):
    time: float  # s, when a warning and a predicted contact with the party first went together
    t_c: float


class WarningLeadTime:
    """What matters is the actor that is hit, or else the nearest miss. A near one with an actor outranks any edge."""

    def __init__(self) -> None:
        self.warnings = 0  # how many began
        self._is_warning = False
        self._active: dict[Party, Onset] = {}
        self._credited: dict[Party, Onset] = {}
        self._worst: Party | None = None
        self._rank = (True, math.inf)
        self._collision_time = math.inf

    @property
    def counts(self) -> bool:
        """Whether there was a warning, or need of one."""
        return self.warnings > 0 or self._collision_time < math.inf

    @property
    def seconds(self) -> float:
        """The t_c* at the first warning, but no more than the time that was really left; 0 if none came."""
        onset = None if self._worst is None else (self._active | self._credited).get(self._worst)
        return max(min(onset.t_c, self._collision_time - onset.time), 0.0) if onset else 0.0

    def update(self, time: float, risk: Risk, is_warning: bool) -> None:
        self.warnings += is_warning and not self._is_warning
        self._is_warning = is_warning
        if not is_warning:
            self._active = {}
        if self._collision_time < math.inf:
            return
        for threat in risk.threats:
            party = threat.kind if threat.other is None else threat.other
            if (rank := (threat.other is None or threat.t_c > NEAR, threat.t_c)) < self._rank:
                self._worst = party
                self._rank = rank
            if is_warning:
                onset = self._active.setdefault(party, Onset(time, threat.t_c))
                if threat.t_c <= NEAR:
                    self._credited.setdefault(party, onset)

    def forget_warnings(self) -> None:
        self.warnings = 0
        self._is_warning = False
        self._active = {}
        self._credited = {}

    def collide(self, time: float, other: int | None) -> None:
        """`other` is None where it is not known, or is scenery."""
        if self._collision_time == math.inf:
            self._collision_time = time
            if other is not None:
                self._worst = other
