"""Getting a map's tables: from the cache on disk, or by building them.

A cache file is a checksum, a line of JSON, and the arrays as they lie in memory. A large one is mapped and not read, so
only the parts of the map that a run visits take up memory.
"""

import hashlib
import json
import uuid
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.paths import cache_folder
from carla_ssm.road.tables import LANE, LANE_OFFSET, PIECE, WAYPOINT, Edges, Network, Tables

BLOCK = 2**20  # bytes or characters that are hashed at a time
ALIGNMENT = 64  # bytes
LARGEST_READ = 64 * 2**20  # bytes
CHECKSUM_SIZE = 4  # bytes


def load_tables(opendrive: str, name: str) -> Tables:
    path = cache_folder() / "roads" / f"{text_digest(opendrive)}.tables"
    with suppress(OSError, ValueError):  # Absent or damaged: build it again.
        return _read(path)
    from carla_ssm.road.build import build_tables  # Slow to import.

    try:
        tables = build_tables(opendrive, name)
    except InputError as error:
        raise InputError(f"cannot use the map {name}: {error}") from None
    with suppress(OSError, ValueError):  # The cache may be read-only or full.
        _write(path, tables)
        return _read(path)
    return tables


def text_digest(opendrive: str) -> str:
    digest = hashlib.sha256(_builder_source())
    for block in encoded_blocks(opendrive):
        digest.update(block)
    return digest.hexdigest()[:32]


def encoded_blocks(opendrive: str) -> Iterator[bytes]:
    """The text as UTF-8, without a second copy of a large map in memory."""
    for start in range(0, len(opendrive), BLOCK):
        yield opendrive[start : start + BLOCK].encode(errors="replace")


@cache
def _builder_source() -> bytes:
    """Part of the key, so that tables built by other code are never read."""
    here = Path(__file__)
    sources = [here, *map(here.with_name, ("tables.py", "signals.py")), *sorted(here.parent.glob("build/*.py"))]
    return b"".join(path.read_bytes() for path in sources)


def _write(path: Path, tables: Tables) -> None:
    """Atomically, since another process may be doing the same."""
    draft = path.with_name(f"{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.seek(CHECKSUM_SIZE)
            checksum = 0
            for part in _parts(tables):
                file.write(part)
                padding = bytes(-file.tell() % ALIGNMENT)
                file.write(padding)
                checksum = zlib.crc32(padding, zlib.crc32(part, checksum))
            file.seek(0)
            file.write(checksum.to_bytes(CHECKSUM_SIZE, "little"))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _parts(tables: Tables) -> Iterator[Any]:
    network = tables.network
    arrays: list[NDArray[Any]] = [network.waypoints, network.lanes, network.links, *network.grid]
    for edges in (tables.road, tables.carriageway, tables.lane):
        arrays += [edges.pieces, *edges.grid]
    arrays += [tables.lane_offsets, tables.furniture, tables.solids]
    header = {"sizes": [array.nbytes for array in arrays], "road_numbers": tables.road_numbers, "notes": tables.notes}
    yield f"{json.dumps(header)}\n".encode()
    for array in arrays:
        yield array.view(np.uint8)


def _read(path: Path) -> Tables:
    with path.open("rb") as file:
        expected = int.from_bytes(file.read(CHECKSUM_SIZE), "little")
        header_line = file.readline()
        offset = file.tell()
        checksum = zlib.crc32(header_line)
        while block := file.read(BLOCK):
            checksum = zlib.crc32(block, checksum)
        if checksum != expected:
            raise ValueError(f"{path} is damaged")
        is_large = file.tell() > LARGEST_READ
        file.seek(0)
        # Copy-on-write, because numba would compile every kernel again for read-only arrays.
        content = np.asarray(np.memmap(file, np.uint8, "c")) if is_large else np.fromfile(file, np.uint8)
    header = json.loads(header_line)
    arrays = _slices(content, offset, header["sizes"])

    def take(dtype: Any) -> Any:
        return next(arrays).view(dtype)

    network = Network(take(WAYPOINT), take(LANE), take(np.int64), (take(np.int32), take(np.int32)))
    road, carriageway, lane = (Edges(take(PIECE), (take(np.int32), take(np.int32))) for _ in range(3))
    rest = take(LANE_OFFSET), take(np.uint8), take(np.uint8)
    return Tables(network, road, carriageway, lane, header["road_numbers"], tuple(header["notes"]), *rest)


def _slices(content: NDArray[np.uint8], offset: int, sizes: list[int]) -> Iterator[NDArray[np.uint8]]:
    for size in sizes:
        offset += -offset % ALIGNMENT
        yield content[offset : offset + size]
        offset += size
