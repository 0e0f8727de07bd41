"""Getting a map's tables: from the cache on disk, or from a child process that builds them."""

import hashlib
import io
import os
import subprocess
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.paths import PACKAGE, cache_folder
from carla_ssm.road.tables import LANE, PIECE, WAYPOINT, Edges, Grid, Network, Tables

REFUSED = 2  # the child's exit code
TIMEOUT = 1800  # s for the largest map; CARLA's parser can also loop for ever


def load_tables(opendrive: str, name: str) -> Tables:
    digest = hashlib.sha256(_builder_source() + opendrive.encode()).hexdigest()[:32]
    path = cache_folder() / "roads" / f"{digest}.npz"
    with suppress(Exception):  # Absent or damaged in any way, which the archive's checksums show: build it again.
        return unpack(path.read_bytes())
    packed = _build_in_child(opendrive, name)
    _save(path, packed)
    return unpack(packed)


def pack(tables: Tables) -> bytes:
    network = tables.network
    archive = io.BytesIO()
    arrays: list[Any] = [network.waypoints, network.lanes, network.links, *network.grid]
    for edges in tables[1:]:
        arrays += [edges.pieces, *edges.grid]
    np.savez(archive, *arrays)
    return archive.getvalue()


def unpack(packed: bytes) -> Tables:
    with np.load(io.BytesIO(packed), allow_pickle=False) as archive:
        arrays = iter([archive[f"arr_{index}"] for index in range(len(archive.files))])

    def take(dtype: Any) -> Any:
        return next(arrays).astype(dtype, casting="equiv").view(dtype)

    network = Network(take(WAYPOINT), take(LANE), take(np.int64), Grid(take(np.int32), take(np.int32)))
    return Tables(network, *(Edges(take(PIECE), Grid(take(np.int32), take(np.int32))) for _ in range(3)))


@cache
def _builder_source() -> bytes:
    """Part of the key, so that tables built by other code are never read."""
    folder = Path(__file__).parent
    return b"".join(path.read_bytes() for path in [folder / "tables.py", *sorted(folder.glob("build/*.py"))])


def _build_in_child(opendrive: str, name: str) -> bytes:
    search_path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    try:
        child = subprocess.run(
            [sys.executable, "-m", "carla_ssm.road.build"],
            input=opendrive.encode(),
            capture_output=True,
            cwd=PACKAGE.parent,  # `-m` searches the working folder, which may hold anything.
            env={**os.environ, "PYTHONPATH": search_path},
            timeout=TIMEOUT,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"cannot use the map {name}: CARLA's OpenDRIVE parser did not finish") from None
    if child.returncode == 0:
        return child.stdout
    if child.returncode in (1, REFUSED):
        cause = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    else:
        cause = "it crashes CARLA's OpenDRIVE parser; check its geometry and lane records"
    raise InputError(f"cannot use the map {name}: {cause}")


def _save(path: Path, packed: bytes) -> None:
    """Atomically, since another process may be doing the same; not at all where the cache is read-only."""
    draft = path.with_name(f"{uuid.uuid4().hex}.part")
    with suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(packed)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
