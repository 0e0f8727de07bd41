"""Which pairs meet the criteria of a conflict on a tick, by what is predicted for them."""

from collections.abc import Iterator

import numpy as np

from carla_ssm.contact.actors import ONE_SCENE, actor_contacts
from carla_ssm.risk.alerts.policy import is_automated
from carla_ssm.risk.conflicts.criteria import Criteria
from carla_ssm.risk.conflicts.interaction import Party
from carla_ssm.risk.forecasts import ExpectedContact
from carla_ssm.risk.result import WARNING_LEVELS, Threat
from carla_ssm.risk.tick import Tick
from carla_ssm.scene import Scene
from carla_ssm.scene.actor import OBSTACLE, VEHICLE

SLACK = 1e-6  # s, for times that are sums of steps
SAME_TIME = 0.01  # s between two contacts, within which neither is in the way of the other


class Screen:
    def __init__(self, criteria: Criteria) -> None:
        self._criteria = criteria
        self._since: dict[frozenset[Party], float] = {}  # when each pair began to meet a criterion without a break

    def passing(self, tick: Tick, by_ttc: list[tuple[int, int]]) -> Iterator[tuple[int, Party, Threat | None]]:
        """Each ego and party that has met a criterion for long enough, and their contact if one is predicted.

        `by_ttc` are the pairs whose plain TTC is within the criteria's.
        """
        time = tick.scene.time
        met: list[tuple[int, Party, Threat | None]] = [(ego, other, None) for ego, other in by_ttc]
        met += [(ego, threat.party, threat) for ego, threat in self._predicted(tick)]
        before = self._since
        self._since = {}
        for ego, other, threat in met:
            pair = frozenset((ego, other))
            self._since[pair] = before.get(pair, time)
            if time - self._since[pair] >= self._criteria.duration - SLACK:
                yield ego, other, threat

    def _predicted(self, tick: Tick) -> Iterator[tuple[int, Threat]]:
        criteria = self._criteria
        for contact in tick.forecasts.expected if tick.forecasts else ():
            if self._is_near_miss(contact, tick.scene):
                yield contact.ego, contact.threat
        if criteria.t_c and not (criteria.likely and tick.forecasts):
            for risk in tick.risks:
                yield from ((risk.ego, threat) for threat in risk.threats if threat.t_c <= criteria.t_c)

    def _is_near_miss(self, contact: ExpectedContact, scene: Scene) -> bool:
        criteria = self._criteria
        if criteria.warnings and contact.level in WARNING_LEVELS:
            return True
        if not contact.is_likely:
            return False
        soon = 0.0 if contact.threat.other is None else criteria.t_c  # Every tight turn comes close to its kerb.
        if criteria.likely and criteria.t_c > 0 and contact.threat.t_c <= soon:
            return True
        if not criteria.decel or contact.is_struck or contact.is_side_swipe:
            return False
        margin = criteria.autopilot_margin if is_automated(scene, contact.ego) else 0.0
        return contact.needed_decel >= criteria.decel + margin


def is_shielded(tick: Tick, ego: int, threat: Threat) -> bool:
    """Whether the forecast reaches a contact only after one of the two has run into a third vehicle or an obstacle."""
    if tick.forecasts is None:
        return False
    scene = tick.scene
    expected = tick.forecasts.behind(ego, threat)
    forecasts = {ego: expected.forecast if expected else tick.forecasts.model}
    if threat.other is not None:
        forecasts[threat.other] = tick.forecasts.model
    for actor, forecast in forecasts.items():
        contacts = actor_contacts(forecast, scene.rows, np.array([scene.index(actor)], np.int64), ONE_SCENE)
        for other, kind, t_c in contacts[["other", "kind", "t_c"]].tolist():
            if other not in forecasts and kind in (VEHICLE, OBSTACLE) and 0 < t_c < threat.t_c - SAME_TIME:
                return True
    return False
