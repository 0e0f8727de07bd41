"""From predicted contacts to each ego's Threats."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.found import CONTACT, ROAD_LEFT, ContactRow
from carla_ssm.jit import Rows, allocating_kernel, inlined
from carla_ssm.packing import unpacked
from carla_ssm.risk.result import THREAT_KINDS, Threat


class Threats:
    """Contacts sorted by ego and time. They become objects only when asked for."""

    soonest: NDArray[np.float64]  # s, for each row of the scene

    def __init__(self, row_count: int, contacts: NDArray[np.void], more: NDArray[np.void]) -> None:
        self._contacts, self._starts, self.soonest = _sort(row_count, contacts, more)

    def by_row(self) -> dict[int, tuple[Threat, ...]]:
        """Of the egos that have any."""
        return _threats_by_row(self._contacts)

    def of(self, row: int) -> tuple[Threat, ...]:
        return _threats_by_row(self._contacts[self._starts[row] : self._starts[row + 1]]).get(row, ())


def _threats_by_row(contacts: NDArray[np.void]) -> dict[int, tuple[Threat, ...]]:
    found: dict[int, tuple[Threat, ...]] = {}
    for row, other, kind, t_c, delta_v, x, y, bearing, closing_speed in unpacked(contacts):
        party = None if kind >= ROAD_LEFT else other
        threat = Threat(THREAT_KINDS[kind], party, t_c, delta_v, (x, y), bearing, closing_speed)
        found[row] = (*found.get(row, ()), threat)
    return found


@allocating_kernel
def _sort(row_count: int, contacts: Rows, more: Rows) -> tuple[Rows, NDArray[np.int64], NDArray[np.float64]]:
    """A counting sort by ego, inserting each contact among that ego's few."""
    ordered = np.empty(len(contacts) + len(more), CONTACT)
    starts = np.empty(row_count + 1, np.int64)
    counts = np.empty(row_count, np.int64)
    soonest = np.empty(row_count)
    for row in range(row_count):
        counts[row] = 0
        soonest[row] = math.inf
    for part in (contacts, more):
        for contact in part:
            counts[contact.ego] += 1
    starts[0] = 0
    for row in range(row_count):
        starts[row + 1] = starts[row] + counts[row]
        counts[row] = 0
    for part in (contacts, more):
        for contact in part:
            place = starts[contact.ego] + counts[contact.ego]
            while place > starts[contact.ego] and _precedes(contact, ordered[place - 1]):
                ordered[place] = ordered[place - 1]
                place -= 1
            ordered[place] = contact
            soonest[contact.ego] = min(soonest[contact.ego], contact.t_c)
            counts[contact.ego] += 1
    return ordered, starts, soonest


@inlined
def _precedes(one: ContactRow, two: ContactRow) -> bool:
    """Ties are broken so that the order of a scene's rows does not show."""
    return (one.t_c, one.kind, one.other) < (two.t_c, two.kind, two.other)
