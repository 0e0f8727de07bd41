"""A forecast with its contacts, for a block of scenes at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from carla_ssm.contact.actors import contacts_in_scenes
from carla_ssm.jit import Rows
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
    contacts = contacts_in_scenes(segments, tracks, block.actors, block.egos, block.actor_starts[:-1])
    forecasts = [Forecast(segments, each) for each in split(tracks, block.actor_starts)]
    return list(map(Prediction, forecasts, _by_scene(contacts, block), _by_scene(edges, block)))


def _by_scene(contacts: Rows, block: Block) -> list[Rows]:
    """With each ego as a row of its own scene. The contacts are already in the order of the scenes."""
    starts = contacts["ego"].searchsorted(block.actor_starts)
    contacts["ego"] -= block.actor_starts[:-1].repeat(np.diff(starts))
    return split(contacts, starts)


def _actor_by_actor(forecast_with_edges: ForecastWithEdges, block: Block) -> tuple[Forecast, Rows]:
    """One actor's scenes in a row are quicker, as they read the same bit of the map and take the same branches."""
    order = np.argsort(block.actors["id"], kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    (segments, tracks), edges = forecast_with_edges(block.actors.take(order), np.sort(places[block.egos]))
    edges["ego"] = order[edges["ego"]]
    return Forecast(segments, tracks.take(places)), edges.take(np.argsort(edges["ego"], kind="stable"))
