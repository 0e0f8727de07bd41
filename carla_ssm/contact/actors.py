"""Every contact of some egos with the other actors of a scene."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.bodies import body_at, touch_point
from carla_ssm.contact.broad import Cells, file_in_cells, members_in, span
from carla_ssm.contact.found import CONTACT, ContactRow, bearing, closing_speed, mass_share, with_room
from carla_ssm.contact.tracks import first_contact
from carla_ssm.jit import Rows, allocating_kernel, allocating_subroutine, inlined, kernel, subroutine
from carla_ssm.motion.forecast.segments import Forecast, horizon_of, segment_at
from carla_ssm.motion.forecast.sweeps import SLICES, overlap, rectangle, store, sweep_slices
from carla_ssm.scene.coupling import are_coupled

Whole = NDArray[np.int64]
Bounds = NDArray[np.float64]

ONE_SCENE = np.zeros(1, np.int64)


@allocating_kernel
def actor_contacts(forecast: Forecast, actors: Rows, egos: Whole, starts: Whole) -> Rows:
    """Rows of CONTACT, for scenes that follow each other and begin at these rows.

    `egos` are distinct rows. They and the contacts are in the order of their scenes, and in no order within one.
    """
    contacts = np.empty(len(egos) + 16, CONTACT)
    own_egos = np.empty(len(egos), np.int64)
    used = taken = 0
    for scene, start in enumerate(starts):
        end = starts[scene + 1] if scene + 1 < len(starts) else len(forecast.tracks)
        count = 0
        while taken < len(egos) and egos[taken] < end:
            own_egos[count] = egos[taken] - start
            count += 1
            taken += 1
        for contact in _in_scene(
            Forecast(forecast.segments, forecast.tracks[start:end]), actors[start:end], own_egos[:count]
        ):
            contact.ego += start
            contacts = with_room(contacts, used)
            contacts[used] = contact
            used += 1
    return contacts[:used]


@allocating_subroutine
def _in_scene(forecast: Forecast, actors: Rows, egos: Whole) -> Rows:
    count = len(forecast.tracks)
    is_alone = len(egos) == 1  # Then the forecast's focus has been the broad phase, and sweeping again would cost more.
    swept = 0 if is_alone else count
    whole, sliced = np.empty((swept, 4)), np.empty((swept, SLICES, 4))
    for row in range(swept):
        store(whole[row], sweep_slices(forecast, row, sliced[row]))
    cells = file_in_cells(whole, max(len(egos), 1))
    seen_by, candidates, is_ego = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.bool_)
    for row in range(count):
        seen_by[row], is_ego[row] = -1, False
    for ego in egos:
        is_ego[ego] = True
    contacts, used = np.empty(len(egos) + 16, CONTACT), 0
    for ego in egos:
        if is_alone:
            listed = _all_but(ego, forecast, candidates)
        else:
            listed = _gather(cells, whole, sliced, ego, is_ego, seen_by, candidates)
        for other in candidates[:listed]:
            t_c = first_contact(forecast, ego, other, 0.0)
            if t_c < math.inf and not are_coupled(actors[ego], actors[other]):
                contacts = with_room(contacts, used)
                describe(forecast, actors, ego, other, t_c, contacts[used])
                if is_ego[other]:
                    contacts[used + 1] = contacts[used]
                    _set_sides(contacts[used + 1], actors, other, ego)
                used += 1 + is_ego[other]
    return contacts[:used]


@inlined
def _all_but(ego: int, forecast: Forecast, candidates: Whole) -> int:
    """List the others that have a future, and return how many."""
    count = 0
    for other in range(len(forecast.tracks)):
        if other != ego and horizon_of(forecast, other) > 0:
            candidates[count] = other
            count += 1
    return count


@subroutine
def _gather(
    cells: Cells, whole: Bounds, sliced: Bounds, ego: int, is_ego: NDArray[np.bool_], seen_by: Whole, candidates: Whole
) -> int:
    """List those that may meet the ego, and return how many. A pair of egos is listed for the earlier one only."""
    count, own = 0, rectangle(whole[ego])
    columns, rows = span(cells, own)
    for row in rows:
        for place in members_in(cells, columns, row):
            other = cells.members[place]
            if (other > ego or not is_ego[other]) & overlap(own, rectangle(whole[other])) and seen_by[other] != ego:
                seen_by[other], candidates[count] = ego, other
                count += _meet(sliced[ego], sliced[other])
    return count


@inlined
def _meet(one: Bounds, two: Bounds) -> bool:
    meet = False
    for part in range(SLICES):
        meet |= overlap(rectangle(one[part]), rectangle(two[part]))
    return meet


@kernel
def describe(forecast: Forecast, actors: Rows, ego: int, other: int, t_c: float, contact: ContactRow) -> None:
    own = body_at(segment_at(forecast, ego, t_c), forecast.tracks[ego], t_c)
    theirs = body_at(segment_at(forecast, other, t_c), forecast.tracks[other], t_c)
    contact.t_c, contact.closing_speed = t_c, closing_speed(own, theirs)
    contact.x, contact.y = touch_point(own, theirs)
    _set_sides(contact, actors, ego, other)


@inlined
def _set_sides(contact: ContactRow, actors: Rows, ego: int, other: int) -> None:
    contact.ego, contact.other, contact.kind = ego, actors[other].id, actors[other].kind
    contact.delta_v = contact.closing_speed * mass_share(actors[ego].mass, actors[other].mass)
    contact.bearing = bearing(actors[ego], actors[other].x, actors[other].y)
