"""Actors that a file puts on one spot: SUMO's passengers and parked cars, or a track that is logged twice."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene.actor import WALKER
from carla_ssm.sources.trajectories.cleaning.overlaps import Rows, overlap
from carla_ssm.sources.trajectories.cleaning.tracks import positions
from carla_ssm.sources.trajectories.samples import Samples

_NONE = -1
_STANDING = 0.5  # m/s
_SIDESTEP = 1.0  # m in one step, which an actor that now stands cannot have driven sideways

Headings = NDArray[np.float64]


class Stacks:
    """One actor of a stack, its host, stays in the scene. The others are left out until they are clear of it.

    In SUMO any actors may be stacked. Elsewhere only those that start so, since the rest have driven into each other.
    """

    def __init__(self, actors: int, is_sumo: bool) -> None:
        self._is_sumo = is_sumo
        self._hosts = np.full(actors, _NONE)  # by index in the registry
        self._positions = np.full(actors, complex(math.nan))  # where each was last in the scene
        self._was_hidden = np.zeros(actors, bool)
        self.count = 0  # of the actors that were ever left out

    def hidden(self, samples: Samples, rows: Rows, is_ego: NDArray[np.bool_], headings: Headings) -> NDArray[np.bool_]:
        """Which of one instant's samples, and of the rows made from them, to leave out.

        `is_ego`, and `headings` from the tick before, are by index in the registry.
        """
        actors = samples["actor"]
        spots = positions(samples)
        hosts = np.full(len(samples), _NONE)  # as rows of this instant
        if len(set(spots.tolist())) < len(samples):
            hosts = self._on_one_spot(samples, rows, is_ego[actors])
        self._keep_hidden(actors, rows, hosts, headings)
        if self._is_sumo:
            self._hide_parked(samples, rows, hosts)
        hidden: NDArray[np.bool_] = hosts != _NONE
        self._hosts[actors] = np.where(hidden, actors[hosts], _NONE)
        self._positions[actors[~hidden]] = spots[~hidden]
        if hidden.any():
            self.count += int(np.count_nonzero(hidden & ~self._was_hidden[actors]))
            self._was_hidden[actors[hidden]] = True
        return hidden

    def _on_one_spot(self, samples: Samples, rows: Rows, is_ego: NDArray[np.bool_]) -> NDArray[np.intp]:
        """The host is a vehicle if there is one, then an ego, then one that is in the scene already."""
        actors = samples["actor"]
        is_new = np.isnan(self._positions[actors])
        order = np.lexsort((samples["line"], is_new, self._hosts[actors] != _NONE, ~is_ego, rows["kind"] == WALKER))
        spots = np.column_stack([samples["x"], samples["y"], np.nan_to_num(samples["z"])])[order]
        _, firsts, groups = np.unique(spots, axis=0, return_index=True, return_inverse=True)
        hosts = np.empty(len(samples), np.intp)
        hosts[order] = order[firsts[groups.ravel()]]
        may_hide = is_new | self._is_sumo
        return np.where(may_hide & (hosts != np.arange(len(hosts))), hosts, _NONE)

    def _keep_hidden(self, actors: NDArray[np.int32], rows: Rows, hosts: NDArray[np.intp], headings: Headings) -> None:
        """An actor that drives off a stack would otherwise appear inside its host."""
        leaving = np.flatnonzero((self._hosts[actors] != _NONE) & (hosts == _NONE))
        if not len(leaving):
            return
        row_of = {actor: row for row, actor in enumerate(actors.tolist()) if hosts[row] == _NONE}
        earlier = np.array([row_of.get(host, _NONE) for host in self._hosts[actors[leaving]].tolist()])
        guesses = headings[np.where(self._hosts[actors] == _NONE, actors, self._hosts[actors])]
        rows = rows.copy()
        np.copyto(rows["heading"], np.nan_to_num(guesses), where=np.isnan(rows["heading"]))
        inside = (earlier != _NONE) & overlap(rows, leaving, earlier)
        hosts[leaving[inside]] = earlier[inside]

    def _hide_parked(self, samples: Samples, rows: Rows, hosts: NDArray[np.intp]) -> None:
        """SUMO sets a parking vehicle, or a waiting person, down beside the road, whoever stands there already."""
        stands = (np.abs(samples["speed"]) < _STANDING) & (hosts == _NONE)
        if np.count_nonzero(stands) < 2:
            return
        move = (positions(samples) - self._positions[samples["actor"]]) * np.exp(-1j * rows["heading"])
        was_set_down = stands & (~(np.abs(move.imag) < _SIDESTEP) | (self._hosts[samples["actor"]] != _NONE))
        for row in np.flatnonzero(was_set_down)[::-1]:
            stands[row] = False
            others = np.flatnonzero(stands & ((rows["kind"] != WALKER) | (rows["kind"][row] == WALKER)))
            beneath = others[overlap(rows, np.full(len(others), row), others)]
            if len(beneath):
                hosts[row] = beneath[0]
            else:
                stands[row] = True
