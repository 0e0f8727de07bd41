"""From a Forecast to each ego's Threats."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.edges import edge_contacts
from carla_ssm.contact.found import CONTACT
from carla_ssm.motion.forecast import Forecast
from carla_ssm.risk.result import THREAT_KINDS, Threat
from carla_ssm.road import Road

EDGES = ("road", "carriageway", "lane", "none")
_NO_CONTACTS = np.zeros(0, CONTACT)


def road_contacts(
    forecast: Forecast, rows: NDArray[np.void], egos: NDArray[np.int64], road: Road | None, edges: str
) -> NDArray[np.void]:
    if road is None or edges == "none":
        return _NO_CONTACTS
    found: NDArray[np.void] = edge_contacts(
        *forecast, rows, egos, road.tables.network, getattr(road.tables, edges), edges == "lane"
    )
    return found


def threats_by_ego(rows: NDArray[np.void], *contacts: NDArray[np.void]) -> dict[int, list[Threat]]:
    """By the ego's row, soonest first."""
    threats, ids, new = defaultdict(list), rows["id"], tuple.__new__
    for part in contacts:
        for other_id, (ego, other, kind, t_c, delta_v, x, y, bearing, closing) in zip(
            ids[part["other"]].tolist(), part.tolist(), strict=True
        ):
            fields = THREAT_KINDS[kind], other_id if other >= 0 else None, t_c, delta_v, (x, y), bearing, closing
            threats[ego].append(new(Threat, fields))  # Half the cost of calling the class.
    for each in threats.values():
        if len(each) > 1:
            each.sort(key=_urgency)
    return threats


def _urgency(threat: Threat) -> tuple[float, str, int]:
    """Ties are broken so that the order of a scene's rows does not show."""
    return threat.t_c, threat.kind, threat.other or 0
