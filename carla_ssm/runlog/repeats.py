"""Which runs repeat another. A simulator that is run again gives the same drive, with other ids and another clock."""

import hashlib
from collections.abc import Hashable, Mapping
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.risk.result import LEVELS
from carla_ssm.runlog.reader import Run

PERSON = "participant"  # the tag of runs that one person drove
_DECIMALS = {"x": 3, "y": 3, "speed": 2, "t_c": 3}


def tag_key(key: str) -> str:
    """A spreadsheet's column "Participant" is that tag too."""
    return PERSON if key.casefold() == PERSON else key


def drive_hash(run: Run) -> str:
    """Of what the egos did and were told, and of where everyone began and ended. It takes in no id and no time."""
    ticks = run.ticks
    if ticks.empty:
        return ""
    alerts = ticks["alert"].map({level: rank for rank, level in enumerate(LEVELS)})
    rows = ticks[list(_DECIMALS)].round(_DECIMALS).assign(tick=ticks["time"].rank(method="dense"), alert=alerts)
    reactions = run.events["value"][run.events["kind"] == "reaction"]
    digest = hashlib.sha256(_in_any_order(rows.to_numpy(float)) + _in_any_order(reactions.to_numpy(float)[:, None]))
    with suppress(InputError, StopIteration):  # Its scenes are damaged, but its tables still count.
        for time in ticks["time"].iloc[[0, -1]]:
            actors = next(run.frames(time - 1e-5)).scene.rows
            digest.update(_in_any_order(np.column_stack([actors["x"], actors["y"]]).round(3)))
    return digest.hexdigest()[:32]


def evidence(drive: str, tags: Mapping[str, str]) -> tuple[str, ...]:
    """The same for runs that count as one. Two people, or two trials of a study, may happen to drive alike."""
    tags = {tag_key(key): value for key, value in tags.items()}
    return drive, tags.get(PERSON, ""), tags.get("trial", "") if "study" in tags else ""


def repeated(drives: Mapping[str, tuple[str, Mapping[str, str]]]) -> dict[str, str]:
    """From each run's hash and tags, by name: the earlier run that it repeats, or nothing."""
    firsts: dict[Hashable, str] = {}
    found = {name: firsts.setdefault(evidence(drive, tags), name) for name, (drive, tags) in drives.items() if drive}
    return {name: "" if found.get(name, name) == name else found[name] for name in drives}


def _in_any_order(rows: NDArray[np.float64]) -> bytes:
    rows = np.nan_to_num(rows, nan=-np.inf, posinf=np.inf) + 0.0  # Adding zero turns -0.0 into 0.0.
    return rows[np.lexsort(rows.T)].tobytes()
