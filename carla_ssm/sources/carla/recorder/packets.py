"""The recorder file's framing: a header, then packets, grouped into frames."""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.sources.carla.chassis import Physics
from carla_ssm.sources.carla.recorder import records
from carla_ssm.sources.carla.recorder.records import Added, Damage

MAGIC = b"\x0e\x00CARLA_RECORDER"  # It follows the two bytes of the version.
LARGEST_PACKET = 32 * 2**20  # bytes. The poses of 65,535 actors, the most that a packet can count, take 3.4 MB

START, END, ADDED, REMOVED, ATTACHED, COLLISIONS, POSES, LIGHTS, CONTROLS = range(9)
KINEMATICS = 12
BOXES = 13
PHYSICS = 15
VISUAL_TIME = 20  # In every frame from 0.9.14.
_WANTED = {*range(START, CONTROLS + 1), KINEMATICS, BOXES, PHYSICS, VISUAL_TIME}
_HEAD = struct.Struct("<BI")
_FIXED = {
    REMOVED: records.REMOVAL,
    ATTACHED: records.LINK,
    COLLISIONS: records.RECORDED_COLLISION,
    CONTROLS: records.RECORDED_CONTROL,
}
_NO_RECORDS = {kind: np.zeros(0, _FIXED.get(kind, records.PAIR[0])) for kind in _WANTED}


@dataclass(slots=True)
class RecordedFrame:
    """In the file's own units."""

    number: int
    time: float  # s
    end: int = 0  # the offset of the byte after it
    has_visual_time: bool = False
    added: list[Added] = field(default_factory=list)
    physics: dict[int, Physics] = field(default_factory=dict)
    lights: bytes = b""  # their packet, which few readers need
    tables: dict[int, NDArray[np.void]] = field(default_factory=dict)

    def __getitem__(self, kind: int) -> NDArray[np.void]:
        """The records of one kind of packet; any may be absent."""
        return self.tables.get(kind, _NO_RECORDS[kind])

    def light_codes(self) -> dict[int, int]:
        """CARLA's code for each light's state. Empty for an unknown layout: the run is still of use without them."""
        try:
            lights = records.table(self.lights, [records.RECORDED_LIGHT])
        except Damage:
            return {}
        return dict(zip(lights["id"].tolist(), lights["state"].tolist(), strict=True))

    @property
    def is_ue5(self) -> bool:
        """0.10.0 writes its vectors in double precision."""
        return bool(self[POSES].dtype == records.PAIR[1])

    @property
    def turns_prop_boxes(self) -> bool:
        """Whether it is from a release that reports a prop's box turned by its yaw."""
        return self.has_visual_time or self.is_ue5


def is_recording(path: str | os.PathLike[str]) -> bool:
    """By its content: the extension means nothing."""
    try:
        with Path(path).open("rb") as file:
            return file.read(2 + len(MAGIC))[2:] == MAGIC
    except OSError:
        return False


class Recording:
    """Iterate it for the frames that were written to their end. `damage` then says why there were no more."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.damage = ""
        if not self.path.is_file():
            raise InputError(
                f"there is no recording {path}. start_recorder writes on the server's machine, under CarlaUE4/Saved"
                " unless the path is absolute, and fails silently if the folder does not exist"
            )
        with self.path.open("rb") as file:
            self._read_header(file)
        self.size = self.path.stat().st_size

    def __iter__(self) -> Iterator[RecordedFrame]:
        frame = None
        intact_end = self._start
        try:
            for kind, body, end in self._packets():
                if kind == START:
                    frame = RecordedFrame(*records.frame_start(body))
                elif frame is not None and kind == END:
                    frame.end = end
                    intact_end = end
                    yield frame
                    frame = None
                elif frame is not None:
                    _add_packet(frame, kind, body)
            self.damage = "its last frame is incomplete" if frame is not None else ""
        except Damage as damage:
            self.damage = f"{damage}; the last {self.size - intact_end:,} bytes were left out"

    def _read_header(self, file: BinaryIO) -> None:
        head = file.read(28)
        if head[2:18] != MAGIC:
            raise InputError(f"{self.path} is not a CARLA recording; make one with client.start_recorder(path, True)")
        version = int.from_bytes(head[:2], "little")
        length = int.from_bytes(head[26:], "little")
        if version > 1:
            raise InputError(f"{self.path} has recorder format {version}, and only 1 is known; update carla-ssm")
        self.town = file.read(length).decode("utf-8", "replace")
        self._start = 28 + length

    def _packets(self) -> Iterator[tuple[int, bytes, int]]:
        offset = self._start
        with self.path.open("rb") as file:
            file.seek(offset)
            while offset < self.size:
                head = file.read(_HEAD.size)
                if len(head) < _HEAD.size:
                    raise Damage("it ends inside a packet")
                kind, size = _HEAD.unpack(head)
                offset += _HEAD.size + size
                if offset > self.size:
                    raise Damage("it ends inside a packet")
                if size > LARGEST_PACKET or (kind == END and size):
                    raise Damage(f"a packet claims {size:,} bytes")
                body = file.read(size)
                if kind in _WANTED and body != b"\0\0":  # Most lists are empty.
                    yield kind, body, offset


def _add_packet(frame: RecordedFrame, kind: int, body: bytes) -> None:
    if kind == ADDED:
        frame.added += records.additions(body)
    elif kind == VISUAL_TIME:
        frame.has_visual_time = True
    elif kind == LIGHTS:
        frame.lights = body
    elif kind == PHYSICS:
        frame.physics |= records.physics(body)
    else:
        table = records.table(body, (_FIXED[kind],) if kind in _FIXED else records.PAIR)
        if kind in frame.tables and frame[kind].dtype == table.dtype:
            table = np.concatenate([frame[kind], table])[-(2**16) :]
        frame.tables[kind] = table
