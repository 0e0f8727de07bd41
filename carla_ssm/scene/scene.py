"""Every actor at one instant, held as one array."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carla_ssm.errors import InputError
from carla_ssm.scene.actor import ACTOR, KINDS, TYPICAL, WHEELBASE_SHARE, Actor, Label, Typical, from_row, to_row

LightState = Literal["green", "yellow", "red", "unknown", "off"]
SignalStates = Mapping[str, LightState]  # by OpenDRIVE id
NO_SIGNALS: SignalStates = {}

_TYPICAL = np.array([TYPICAL[kind] for kind in KINDS])
_BLANK = np.array([to_row(Actor(0, 0.0, 0.0))], ACTOR)


class Scene:
    """Every actor at one instant.

    `scene[id]` and iteration give Actors, and `scene.rows["x"]` gives a column. Treat both as read-only.
    `signals` says what each traffic light shows, by its id in the map: "red", "yellow", "green", "off" or "unknown".
    A light that is not listed is unknown, and a sign that is listed as "off" is not in force.
    """

    rows: NDArray[np.void]  # (actors,) of ACTOR
    time: float  # s, simulated
    frame: int
    labels: Mapping[int, Label]  # by id; may lack some actors and hold others that have left
    friction: float = math.nan  # of tyres on this road; nan where the source does not know
    brakes: Mapping[int, float] = {}  # m/s² of a full brake on the level, by id, where it is known
    signals: SignalStates = NO_SIGNALS  # Sources keep to one object for as long as no light changes.

    def __init__(self, actors: Iterable[Actor] = (), time: float = 0.0, frame: int = 0) -> None:
        actors = _listed(actors)
        self.rows = _rows_of(actors)
        self.time = time
        self.frame = frame
        self.labels = {actor.id: Label(actor.name, actor.role) for actor in actors if actor.name or actor.role}
        self._refuse_repeated_ids()

    @classmethod
    def from_rows(
        cls, rows: NDArray[np.void], time: float = 0.0, frame: int = 0, labels: Mapping[int, Label] | None = None
    ) -> "Scene":
        """Wrap a finished array of `ACTOR` without copying or checking it, as sources do."""
        scene = cls.__new__(cls)
        scene.rows = rows
        scene.time = time
        scene.frame = frame
        scene.labels = labels or {}
        return scene

    @classmethod
    def from_arrays(
        cls, *, time: float = 0.0, frame: int = 0, labels: Mapping[int, Label] | None = None, **columns: ArrayLike
    ) -> "Scene":
        """Build from columns named as an Actor's fields, with `length` and `width` for the shape.

        `x` and `y` are required, and `id` defaults to 0, 1, 2... A scalar stands for a whole column.
        """
        if "x" not in columns or "y" not in columns:
            raise InputError("Scene.from_arrays needs at least the columns x and y")
        rows = np.repeat(_BLANK, np.size(columns["x"]))
        rows["id"] = np.arange(len(rows))
        _set_column(rows, "kind", _kind_codes(columns.pop("kind", 0)))
        typical = Typical(*_TYPICAL[rows["kind"]].T)
        rows["length"] = 0.0
        rows["width"] = 0.0
        rows["height"] = typical.height
        rows["mass"] = typical.mass
        rows["size_estimated"] = False
        rows["has_torque"] = "torque" in columns
        rows["z_omitted"] = "z" not in columns
        for name, values in columns.items():
            _set_column(rows, name, values)
        for name, fallback in (("length", typical.length), ("width", typical.width)):
            rows["size_estimated"] |= rows[name] == 0
            rows[name] = np.where(rows[name] == 0, fallback, rows[name])
        if "wheelbase" not in columns:
            rows["wheelbase"] = WHEELBASE_SHARE * rows["length"]
        scene = cls.from_rows(rows, time, frame, labels)
        scene._refuse_repeated_ids()
        return scene

    def replace(self, **changes: Any) -> "Scene":
        """A copy with other fields, such as `rows` or `time`. It shares all that is not named with this scene."""
        if not changes.keys() <= FIELDS:
            raise InputError(f"a Scene has {', '.join(sorted(FIELDS))}, not {', '.join(changes.keys() - FIELDS)}")
        scene = Scene.__new__(Scene)
        for name in FIELDS:
            setattr(scene, name, changes[name] if name in changes else getattr(self, name))
        return scene

    # Not by `cached_property`, whose lock costs more than the work does in a small scene.
    _ids: list[int] | None = None
    _rows_by_id: dict[int, int] | None = None

    def _index_rows(self) -> dict[int, int]:
        self._rows_by_id = _index(self.rows["id"].tobytes())[1]
        return self._rows_by_id

    @property
    def ids(self) -> list[int]:
        """The actors' ids, in the order of `rows`."""
        if self._ids is None:
            self._ids = list(_index(self.rows["id"].tobytes())[0])
        return self._ids

    def index(self, actor_id: int) -> int:
        """The actor's index in `rows`."""
        return (self._rows_by_id or self._index_rows())[actor_id]

    def indices(self, actor_ids: Iterable[int]) -> NDArray[np.int64]:
        # `index` for each of them that is present. Other scenes share the array, so it must not be changed.
        return _indices(self.rows["id"].tobytes(), tuple(actor_ids))

    def label(self, actor_id: int) -> Label:
        """The actor's name and role, which are empty where the source gave none."""
        return self.labels.get(actor_id, Label())

    def __getitem__(self, actor_id: int) -> Actor:
        return from_row(self.rows[self.index(actor_id)], self.label(actor_id))

    def __contains__(self, actor_id: object) -> bool:
        return actor_id in (self._rows_by_id or self._index_rows())

    def __iter__(self) -> Iterator[Actor]:
        return (self[actor_id] for actor_id in self.ids)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"Scene({len(self)} actors, time={self.time:g}, frame={self.frame})"

    def _refuse_repeated_ids(self) -> None:
        if len(self._index_rows()) < len(self.rows):
            raise InputError(f"two actors in one scene have the id {Counter(self.ids).most_common(1)[0][0]}")


FIELDS = frozenset(name for name in Scene.__annotations__ if not name.startswith("_"))


@lru_cache(maxsize=16)
def _index(ids: bytes) -> tuple[tuple[int, ...], dict[int, int]]:
    """The ids, and the row of each. Most scenes have the same actors as the one before, and share these with it."""
    listed = tuple(np.frombuffer(ids, ACTOR["id"]).tolist())
    return listed, {actor: row for row, actor in enumerate(listed)}


@lru_cache(maxsize=16)
def _indices(ids: bytes, wanted: tuple[int, ...]) -> NDArray[np.int64]:
    rows = _index(ids)[1]
    return np.array([rows[actor] for actor in wanted if actor in rows], np.int64)


def _listed(actors: Iterable[Actor]) -> list[Actor]:
    listed: list[Any] = list(actors) if isinstance(actors, Iterable) else [None]
    if not all(isinstance(actor, Actor) for actor in listed):
        raise InputError(f"a Scene's actors must be a list of Actor, not {actors!r:.60}; for arrays, use from_arrays")
    return listed


def _rows_of(actors: list[Actor]) -> NDArray[np.void]:
    try:
        return np.array([to_row(actor) for actor in actors], ACTOR)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"an actor's values must be single numbers ({error}); for arrays, use from_arrays") from None


def _kind_codes(kinds: ArrayLike) -> NDArray[Any]:
    names, inverse = np.unique(np.asarray(kinds), return_inverse=True)
    codes = {key: code for code, kind in enumerate(KINDS) for key in (kind, code)}
    for name in names.tolist():
        if name not in codes:
            raise InputError(f"kind must be one of {', '.join(KINDS)}, not {name!r}")
    return np.array([codes[name] for name in names.tolist()], np.uint8)[inverse]


def _set_column(rows: NDArray[np.void], name: str, values: ArrayLike) -> None:
    if name not in (ACTOR.names or ()):
        raise InputError(f"a scene has no column {name!r}; it has {', '.join(ACTOR.names or ())}")
    try:
        rows[name] = values
    except (TypeError, ValueError) as error:
        raise InputError(f"column {name!r} must be one number or {len(rows)} numbers: {error}") from None
