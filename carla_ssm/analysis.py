"""The loop over files: a recording, trajectories or a stored run, with the monitor that suits it."""

from collections.abc import Mapping
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.loop import Source
from carla_ssm.risk.monitor import Monitor
from carla_ssm.runlog.settings import own_objects, restore_monitor
from carla_ssm.sources.stored import StoredSource


def monitor_for(source: Source, settings: Mapping[str, Any]) -> Monitor:
    """A stored run's own, or else the default, with the settings that the user gave."""
    if not isinstance(source, StoredSource):
        return Monitor(road=source.road, **settings)
    for name in own_objects(source.run):
        if name not in settings:
            cure = "assess its frames() in Python" if name == "clearance" else f"name it, or another, with --{name}"
            own = f"a {name} of the user's own ({source.run.info.settings[name]!r})"
            raise InputError(f"{source.run.folder} was made with {own}, and no code is loaded from a run: {cure}")
    return restore_monitor(source.run, source.road, **settings)
