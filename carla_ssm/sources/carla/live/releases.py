"""What each release of CARLA can be trusted with, and which client goes with which server."""

import re
import sys
from importlib import metadata

import carla

from carla_ssm.errors import SimulatorError

IS_UE5 = hasattr(carla.VehiclePhysicsControl, "max_torque")

_RELEASE = re.compile(r"(\d+)\.(\d+)\.(\d+)")
_SOURCE_BUILD = re.compile(r"-\d+-g[0-9a-f]+")  # Commits after a release, as `git describe` writes them.
_OLDEST = (0, 9, 15)
_NEWEST_PYTHON = {(0, 9, 15): (3, 10), (0, 9, 16): (3, 12)}  # for which PyPI has each release's wheel
_OWN_WHEEL = "install the wheel in the server's PythonAPI/carla/dist"


def compare_versions(client: str, server: str) -> list[str]:
    """Refuse two different releases. What is built from source can only be remarked on."""
    ours = _release(client)
    theirs = _release(server)
    if ours and theirs and ours != theirs:
        raise SimulatorError(
            f"the server is CARLA {server} but the Python client is {client}, and would crash on the first frame:"
            f" {_advice(server, theirs)}"
        )
    if client == server or (ours and theirs and not _SOURCE_BUILD.search(client + server)):
        return []
    return [f"cannot tell whether client {client} fits server {server}; if this crashes, {_OWN_WHEEL}"]


def guards_physics(server: str | None) -> bool:
    """Whether a four-wheeler's physics can be read while it is switched off. Other releases crash.

    Without the server's version the client's stands for it, since it could not read another release's frames.
    """
    return not IS_UE5 and _release(server or _installed_client()) == (0, 9, 16)


def has_known_steering(server: str) -> bool:
    """Unreal 4's is in proportion to the command. Unreal 5's is by its square in some builds, and not in others."""
    return not IS_UE5 and server.startswith("0.9.")


def _installed_client() -> str:
    try:
        return metadata.version("carla")
    except metadata.PackageNotFoundError:
        return ""


def _release(version: str) -> tuple[int, ...] | None:
    found = _RELEASE.match(version)
    return tuple(map(int, found.groups())) if found else None


def _advice(server: str, release: tuple[int, ...]) -> str:
    if release < _OLDEST:
        return "watching live needs 0.9.15 or later, but `carla-ssm analyze` reads this server's recordings"
    if release not in _NEWEST_PYTHON or _SOURCE_BUILD.search(server):
        return _OWN_WHEEL
    install = f"run `pip install carla=={'.'.join(map(str, release))}`"
    if sys.version_info[:2] > _NEWEST_PYTHON[release]:
        python = ".".join(map(str, _NEWEST_PYTHON[release]))
        return f"that release has no wheel for this Python, so install carla-ssm under Python {python} and {install}"
    return f"{install}, or {_OWN_WHEEL}"
