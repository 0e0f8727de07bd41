"""The monitor that a stored run had. A user's own classes are only named in run.json, and are never loaded from it."""

from collections.abc import Mapping
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.motion.forecaster import MODELS, SOLVERS
from carla_ssm.risk.alerts.policy import POLICIES
from carla_ssm.risk.monitor import Monitor
from carla_ssm.road import Road
from carla_ssm.runlog.reader import Run

_NAMES = {"policy": tuple(POLICIES), "conflicts": ("raw",)}


def own_objects(run: Run) -> list[str]:
    """The settings that were the user's own code."""
    built_in: Mapping[str, tuple[str, ...]] = {"model": MODELS, "solver": SOLVERS, "clearance": ()}
    return [
        name for name, known in built_in.items() if name in run.info.settings and run.info.settings[name] not in known
    ]


def restore_monitor(run: Run, road: Road | None, **changes: Any) -> Monitor:
    """With the defaults in place of `own_objects`, unless `changes` replace those."""
    stored = {name: value for name, value in run.info.settings.items() if name not in own_objects(run)}
    solver = changes.get("solver", stored.get("solver", "exact"))
    if solver == "exact" or "horizon" in changes:  # Steps that were counted out for the old horizon would cut it short.
        stored.pop("count", None)
    if solver == "exact":
        stored.pop("step", None)
    for name, known in _NAMES.items():  # A name of any other kind would be opened as a file.
        if isinstance(stored.get(name), str) and stored[name] not in known:
            raise InputError(f"{run.folder / 'run.json'} has settings that cannot be used: {name} {stored[name]!r}")
    try:
        return Monitor(road=road, **{**stored, **changes})
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{run.folder / 'run.json'} has settings that cannot be used: {error}") from None
