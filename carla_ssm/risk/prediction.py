"""A forecast with its contacts, for a block of scenes at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from carla_ssm.contact.actors import actor_contacts
from carla_ssm.contact.found import CONTACT, with_room
from carla_ssm.jit import Rows, allocating_kernel
from carla_ssm.motion.forecast import Forecast
from carla_ssm.risk.prefetch import Block, Indices, split

# Of the actors and the rows that are egos: the forecast and its contacts with edges. No actor depends on another.
ForecastWithEdges = Callable[[Rows, Indices], tuple[Forecast, Rows]]


class Prediction(NamedTuple):
    forecast: Forecast
    contacts: Rows  # of CONTACT, with actors
    edges: Rows  # of CONTACT, with road edges


def predict_block(forecast_with_edges: ForecastWithEdges, block: Block) -> list[Prediction]:
    (segments, tracks), edges = _actor_by_actor(forecast_with_edges, block)
    edge_starts = edges["ego"].searchsorted(block.actor_starts)
    edges["ego"] -= block.actor_starts[:-1].repeat(np.diff(edge_starts))
    forecasts = [Forecast(segments, each) for each in split(tracks, block.actor_starts)]
    contacts = split(*_contacts_by_scene(segments, tracks, block))
    return list(map(Prediction, forecasts, contacts, split(edges, edge_starts)))


def _actor_by_actor(forecast_with_edges: ForecastWithEdges, block: Block) -> tuple[Forecast, Rows]:
    """One actor's scenes in a row are quicker, as they read the same bit of the map and take the same branches."""
    order = np.argsort(block.actors["id"], kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    (segments, tracks), edges = forecast_with_edges(block.actors.take(order), np.sort(places[block.egos]))
    edges["ego"] = order[edges["ego"]]
    return Forecast(segments, tracks.take(places)), edges.take(np.argsort(edges["ego"], kind="stable"))


@allocating_kernel
def _contacts_by_scene(segments: Rows, tracks: Rows, block: Block) -> tuple[Rows, Indices]:
    """Rows of CONTACT, and where each scene's begin."""
    contacts = np.empty(0, CONTACT)
    starts = np.empty(len(block.actor_starts), np.int64)
    used = starts[0] = 0
    for scene in range(len(starts) - 1):
        first = block.actor_starts[scene]
        end = block.actor_starts[scene + 1]
        egos = np.empty(block.ego_starts[scene + 1] - block.ego_starts[scene], np.int64)
        for index in range(len(egos)):
            egos[index] = block.egos[block.ego_starts[scene] + index] - first
        for contact in actor_contacts(segments, tracks[first:end], block.actors[first:end], egos):
            contacts = with_room(contacts, used)
            contacts[used] = contact
            used += 1
        starts[scene + 1] = used
    return contacts, starts
