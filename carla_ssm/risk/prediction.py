"""The one step that predicts: from scenes to a forecast of each, with its egos' contacts. It keeps no history.

The monitor, each of the alerts' hypotheses and a file's read-ahead all take it. A live tick is a block of one scene.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.contact.actors import ONE_SCENE, actor_contacts
from carla_ssm.contact.custom import Clearance, custom_contacts
from carla_ssm.contact.edges import edge_contacts
from carla_ssm.contact.found import CONTACT
from carla_ssm.jit import Rows
from carla_ssm.motion.forecast import Forecast
from carla_ssm.motion.forecast.knots import with_knots
from carla_ssm.motion.forecaster import Forecaster
from carla_ssm.motion.models.trajectory import Trajectory
from carla_ssm.road import Road
from carla_ssm.scene import ACTOR, Scene

EDGES = ("road", "carriageway", "lane", "none")
NO_CONTACTS = np.zeros(0, CONTACT)

Indices = NDArray[np.int64]


class Plan(NamedTuple):
    """A planner's trajectory, which stands as one actor's forecast."""

    row: int
    trajectory: Trajectory


class Query(NamedTuple):
    """A scene, and whose contacts in it are wanted."""

    scene: Scene
    egos: Indices  # rows
    edge_egos: Indices  # those of them whose contacts with the road's edges are wanted too
    plan: Plan | None = None


class Prediction(NamedTuple):
    predictor: "Predictor"  # that made it
    forecast: Forecast  # in which the contacts happen
    contacts: Rows  # of CONTACT, with actors
    edges: Rows  # of CONTACT, with road edges
    by_model: Forecast  # the same, before any plan took the ego's place
    is_culled: bool  # Actors that cannot reach the one ego have only their present state.
    doubted: Sequence[int] = ()  # rows that have a forecast, but whose contacts could not be told

    def unknown(self) -> list[int]:
        unreadable = self.forecast.unreadable()
        return sorted({*unreadable, *self.doubted}) if self.doubted else unreadable


@dataclass(frozen=True)
class Predictor:
    """All that a prediction depends on, beside its query."""

    forecaster: Forecaster
    road: Road | None
    edges: str
    clearance: Clearance | None = None

    @property
    def takes_blocks(self) -> bool:
        """Whether many scenes can be predicted as one. A user's code sees its whole scene, and knots fill memory."""
        return self.forecaster.is_closed_form and self.clearance is None

    def predict(self, query: Query, starts: Indices = ONE_SCENE) -> Prediction:
        """The query's scene may be a block of scenes, which begin at these rows."""
        scene, egos, _, plan = query
        is_culled = len(egos) == len(starts) == 1 and not (plan or self.clearance or self.forecaster.is_users)
        forecast = by_model = self.forecaster.forecast(scene, self.road, int(egos[0]) if is_culled else -1)
        if plan and plan.row not in by_model.unreadable():
            knots = plan.trajectory.knots(scene.rows[plan.row], self.forecaster.reach)
            forecast = with_knots(by_model, scene.rows, self.road, {plan.row: knots})
        doubted: list[int] = []
        if self.clearance:
            contacts, doubted = custom_contacts(forecast, scene, egos.tolist(), self.clearance, self.forecaster.reach)
        else:
            contacts = actor_contacts(forecast, scene.rows, egos, starts)
        return Prediction(self, forecast, contacts, self._edge_contacts(forecast, query), by_model, is_culled, doubted)

    def predict_block(self, queries: Sequence[Query]) -> list[Prediction]:
        """`predict` for each query, in one call of each kernel. It needs `takes_blocks`, and queries with no plan."""
        starts = np.cumsum([0, *(len(query.scene) for query in queries)], dtype=np.int64)
        rows = np.frombuffer(bytearray().join(query.scene.rows.tobytes() for query in queries), ACTOR)
        egos = np.concatenate([query.egos + start for query, start in zip(queries, starts, strict=False)])
        edge_egos = np.concatenate([query.edge_egos + start for query, start in zip(queries, starts, strict=False)])
        block = self.predict(Query(Scene.from_rows(rows), egos, edge_egos), starts[:-1])
        segments, tracks = block.forecast
        forecasts = [Forecast(segments, tracks[start:end]) for start, end in pairwise(starts.tolist())]
        parts = zip(forecasts, _by_scene(block.contacts, starts), _by_scene(block.edges, starts), strict=True)
        return [Prediction(self, each, contacts, edges, each, block.is_culled) for each, contacts, edges in parts]

    def _edge_contacts(self, forecast: Forecast, query: Query) -> Rows:
        scene, _, egos, plan = query
        if self.road is None or self.edges == "none" or not len(egos):
            return NO_CONTACTS
        modelled = (ego for ego in egos if not plan or ego != plan.row)
        forecast = self.forecaster.for_edges(forecast, scene, self.road, modelled)
        tables = self.road.tables
        return edge_contacts(
            forecast, scene.rows, egos, tables.network, getattr(tables, self.edges), self.edges == "lane"
        )


def _by_scene(contacts: Rows, starts: Indices) -> list[Rows]:
    """A block's contacts, with each ego as a row of its own scene."""
    scenes = starts.searchsorted(contacts["ego"], side="right") - 1
    contacts["ego"] -= starts[scenes]
    bounds = scenes.searchsorted(np.arange(len(starts)))
    return [contacts[first:end] for first, end in pairwise(bounds.tolist())]
