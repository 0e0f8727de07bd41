"""Finding a town's OpenDRIVE file where CARLA is usually installed."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PROJECTS = ("CarlaUE4", "CarlaUnreal", "Unreal/CarlaUE4", "Unreal/CarlaUnreal", "WindowsNoEditor/CarlaUE4")


def find_town(name: str, beside: Path | None = None) -> Path | None:
    """The name may come from an untrusted file, so only a simple one is looked for."""
    name = name.rpartition("/")[2]
    if not re.fullmatch(r"[\w-]{1,100}", name):
        return None
    folders = [beside] if beside else []
    if name != "OpenDriveMap":  # An install's file of that name is just the last world that it generated.
        folders += [maps / inner for maps in _map_folders() for inner in ("OpenDrive", f"{name}/OpenDrive")]
    files = (folder / f"{stem}.xodr" for stem in (name, name.removesuffix("_Opt")) for folder in folders)
    return next((file for file in files if os.access(file, os.R_OK)), None)


def _map_folders() -> Iterator[Path]:
    roots = [Path(os.environ[key]) for key in ("CARLA_ROOT", "CARLA_HOME") if os.environ.get(key)]
    with suppress(OSError, RuntimeError):  # There may be no home folder.
        for parent in (Path.cwd(), Path.home(), Path("/opt"), Path("/")):
            roots += sorted(parent.glob("[Cc][Aa][Rr][Ll][Aa]*"), reverse=True)
    for root in roots:
        yield from (root / project / "Content/Carla/Maps" for project in _PROJECTS)
        if root.name == "carlaCache":  # A client keeps a copy of each map that it has used.
            yield from sorted(root.glob("*/Carla/Maps"), reverse=True)
