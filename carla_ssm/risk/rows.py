"""Risks as rows of arrays, for the measures and the log. The bytes of many ticks can be joined, and read at once."""

import math
from collections.abc import Sequence
from itertools import starmap

import numpy as np

from carla_ssm.packing import dtype_of, struct_of
from carla_ssm.risk.result import RANK, Leader, Risk
from carla_ssm.road.road import FRENET, Frenet
from carla_ssm.scene import ACTOR, Scene

NOBODY = np.iinfo(np.int64).min  # in a column of whole numbers, that there is none

RISK = np.dtype(
    [
        ("ego", "i8"),
        ("t_c", "f8"),
        ("ttc", "f8"),
        ("alert", "i8"),  # index into LEVELS
        ("threats", "i8"),  # how many
        ("unknown", "i8"),  # likewise
        ("leader", dtype_of(Leader)),
        ("frenet", FRENET),
    ]
)

_pack = struct_of(RISK).pack
_NO_LEADER = Leader(NOBODY, math.inf, 0.0, 0.0)
_OFF_THE_MAP = Frenet._make(math.nan if kind is float else NOBODY for kind in Frenet.__annotations__.values())
_ABSENT = np.zeros(1, ACTOR)
for _name in ACTOR.names or ():
    if ACTOR[_name].kind == "f":
        _ABSENT[_name] = math.nan


def risk_bytes(risks: Sequence[Risk]) -> bytes:
    """Rows of RISK."""
    rows = [  # Tuples are joined faster than they are unpacked.
        (risk.ego, risk.t_c, risk.ttc, RANK[risk.alert], len(risk.threats), len(risk.unknown))
        + (risk.leader or _NO_LEADER)
        + (risk.frenet or _OFF_THE_MAP)
        for risk in risks
    ]
    return b"".join(starmap(_pack, rows))


def ego_bytes(scene: Scene, egos: list[int]) -> bytes:
    """Rows of ACTOR: each ego in its scene, or nan where it is absent."""
    if egos == scene.ids:
        return scene.rows.tobytes()
    present = scene.indices(egos)
    if len(present) == len(egos):
        return scene.rows.take(present).tobytes()
    return b"".join(ego_bytes(scene, [ego]) if ego in scene else _ABSENT.tobytes() for ego in egos)
