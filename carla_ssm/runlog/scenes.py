"""scenes.mcap: every scene, exactly.

A message is a 4-byte little-endian length, that much JSON, and then the actors as packed rows. The file's
schema lists the rows' fields, so a release with other fields still reads it. Each chunk restates the labels, the
lights, the friction and the brakes, so that reading can start at any chunk, and a file that was cut off is good up to
its last whole chunk.
"""

import io
import json
import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import zstandard
from mcap import records
from mcap.exceptions import McapError
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import IndexType, Writer
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.risk.tick import Tick
from carla_ssm.runlog.records import event_row
from carla_ssm.scene import ACTOR, KINDS, Actor, Command, Event, Frame, Label, Scene, SignalStates
from carla_ssm.scene.scene import NO_SIGNALS

_LARGEST_CHUNK = 256 * 2**20  # bytes: over a million actors
_FIELDS = [(name, field[0].str, field[1]) for name, field in dict(ACTOR.fields or {}).items()]
_ROW_SIZE = max(offset + np.dtype(kind).itemsize for _, kind, offset in _FIELDS)  # without the padding at the end
_UNPADDED = np.dtype((np.void, _ROW_SIZE))
_ENCODER = json.JSONEncoder(separators=(",", ":"), default=np.generic.item)
_DAMAGE = (
    McapError,
    zstandard.ZstdError,
    struct.error,
    ValueError,
    TypeError,
    LookupError,
    OverflowError,
    RuntimeError,
)

Messages = list[tuple[int, bytes]]  # each with its time [ns]


class MapFile(NamedTuple):
    number: int  # counts the maps of one run from 1
    name: str

    @property
    def file(self) -> str:
        return "map.xodr" if self.number == 1 else f"map-{self.number:d}.xodr"


class StoredTick(NamedTuple):
    """One tick as it was logged. The frame's events include the alerts of that time."""

    frame: Frame
    map: MapFile | None
    command: Command | None


class SceneWriter:
    def __init__(self, stream: IO[bytes]) -> None:
        self._writer = Writer(stream, chunk_size=_LARGEST_CHUNK, index_types=IndexType.CHUNK)
        self._writer.start(library="carla-ssm")
        layout = json.dumps({"size": _ROW_SIZE, "fields": _FIELDS}).encode()
        schema = self._writer.register_schema("carla_ssm.Scene", "x-carla-ssm-rows", layout)
        self._channel = self._writer.register_channel("/scenes", "x-carla-ssm-rows", schema)
        self._labels: tuple[list[int], list[Label | None]] | None = None
        self._braking: dict[str, Any] | None = None
        self._signals: SignalStates | None = None
        self._messages: Messages = []
        self.waiting = 0  # bytes not yet taken

    def add(self, tick: Tick, map_file: MapFile | None) -> None:
        scene = tick.scene
        header = _ENCODER.encode(self._header(tick, map_file)).encode()
        rows = np.ndarray(len(scene), _UNPADDED, scene.rows.tobytes(), strides=ACTOR.itemsize)
        data = struct.pack("<I", len(header)) + header + rows.tobytes()
        self._messages.append((nanoseconds(scene.time), data))
        self.waiting += len(data)

    def take(self) -> Messages:
        """Those added since the last call, for `write` to make a chunk of."""
        messages = self._messages
        self._messages = []
        self._labels = None
        self._braking = None
        self._signals = None
        self.waiting = 0
        return messages

    def write(self, messages: Messages) -> None:
        for time, data in messages:
            self._writer.add_message(self._channel, time, data, time)
        self._writer.flush()  # type: ignore[no-untyped-call]

    def finish(self) -> None:
        self._writer.finish()  # type: ignore[no-untyped-call]

    def _header(self, tick: Tick, map_file: MapFile | None) -> dict[str, Any]:
        scene = tick.scene
        header: dict[str, Any] = {"time": scene.time, "frame": scene.frame, "egos": tick.egos, "map": map_file}
        labels = scene.ids, list(map(scene.labels.get, scene.ids))
        if labels != self._labels:
            self._labels = labels
            header["labels"] = {actor: label for actor, label in zip(*labels, strict=True) if label}
        braking = {"friction": None if math.isnan(scene.friction) else scene.friction, "brakes": dict(scene.brakes)}
        if braking != self._braking:
            self._braking = header["braking"] = braking
        if scene.signals is not self._signals and scene.signals != self._signals:
            header["signals"] = dict(scene.signals)
        self._signals = scene.signals
        if tick.events:
            header["events"] = list(map(event_row, tick.events))
        if tick.command:
            header["command"] = {name: value for name, value in asdict(tick.command).items() if value is not None}
        return header


def nanoseconds(time: float) -> int:
    """MCAP's times are unsigned."""
    return round(time * 1e9) if 0 < time < 1.8e10 else 0


class _ModestReader(io.BufferedReader):
    """A damaged length must not claim all the memory there is."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > _LARGEST_CHUNK:
            raise ValueError("a record is too long")
        return super().read(size)


class SceneReader:
    def __init__(self, path: Path, may_be_cut_off: bool) -> None:
        self._path = path
        self._may_be_cut_off = may_be_cut_off
        self._layout: np.dtype[np.void] | None = None
        self._labels: dict[int, Label] = {}
        self._friction = math.nan
        self._brakes: dict[int, float] = {}
        self._signals = NO_SIGNALS
        self.progress = 0.0

    def read(self, start: float = -math.inf) -> Iterator[StoredTick]:
        try:
            for record in self._records(start):
                if isinstance(record, records.Schema):
                    self._layout = _layout(json.loads(record.data))
                elif isinstance(record, records.Message):
                    stored = self._decode(record.data)
                    if stored.frame.scene.time >= start:
                        yield stored
        except (FileNotFoundError, *_DAMAGE) as error:
            if not self._may_be_cut_off:
                problem = "missing" if isinstance(error, FileNotFoundError) else f"damaged after {self.progress:.0%}"
                raise InputError(f"{self._path} is {problem}: copy the run folder again") from error

    def _records(self, start: float) -> Iterator[records.McapRecord]:
        with _ModestReader(io.FileIO(self._path)) as stream:
            size = self._path.stat().st_size
            for record in StreamReader(stream, emit_chunks=True, record_size_limit=_LARGEST_CHUNK).records:
                self.progress = stream.tell() / size
                if not isinstance(record, records.Chunk):
                    continue
                if self._layout is None or record.message_end_time >= nanoseconds(start):
                    yield from _unpack(record)

    def _decode(self, data: bytes) -> StoredTick:
        (length,) = struct.unpack_from("<I", data)
        header = json.loads(data[4 : 4 + length])
        if "labels" in header:
            self._labels = {int(actor): Label(*map(str, label[:2])) for actor, label in header["labels"].items()}
        if "braking" in header:
            friction = header["braking"]["friction"]
            self._friction = math.nan if friction is None else float(friction)
            self._brakes = {int(actor): float(decel) for actor, decel in header["braking"]["brakes"].items()}
        rows = _as_actors(data[4 + length :], self._layout or ACTOR)
        scene = Scene.from_rows(rows, float(header["time"]), int(header["frame"]), self._labels)
        scene.friction = self._friction
        scene.brakes = self._brakes
        if "signals" in header:
            self._signals = dict(header["signals"])
        scene.signals = self._signals
        events = tuple(Event(*event[:6]) for event in header.get("events", ()))
        return StoredTick(
            Frame(scene, tuple(map(int, header["egos"])), events),
            MapFile(int(header["map"][0]), str(header["map"][1])) if header["map"] else None,
            Command(**header["command"]) if "command" in header else None,
        )


def _unpack(chunk: records.Chunk) -> list[records.McapRecord]:
    if (
        chunk.compression != "zstd"
        or max(chunk.uncompressed_size, zstandard.frame_content_size(chunk.data)) > _LARGEST_CHUNK
    ):
        raise ValueError("not a chunk of scenes")
    return breakup_chunk(chunk, validate_crc=True)


def _layout(schema: Mapping[str, Any]) -> np.dtype[np.void]:
    names, kinds, offsets = zip(*(field for field in schema["fields"] if field[0] in (ACTOR.names or ())), strict=True)
    if any(np.dtype(kind).kind not in "biuf" for kind in kinds):
        raise ValueError("a field is not a number")
    return np.dtype({"names": names, "formats": kinds, "offsets": offsets, "itemsize": schema["size"]})


_CURRENT = _layout({"size": _ROW_SIZE, "fields": _FIELDS})


def _as_actors(data: bytes, layout: np.dtype[np.void]) -> NDArray[np.void]:
    stored = np.frombuffer(data, layout)
    if layout == _CURRENT:
        rows = np.zeros(len(stored), ACTOR)
        rows.view(np.uint8).reshape(-1, ACTOR.itemsize)[:, :_ROW_SIZE] = stored.view(np.uint8).reshape(-1, _ROW_SIZE)
    else:
        rows = np.repeat(Scene([Actor(0, 0.0, 0.0)]).rows, len(stored))
        for name in layout.names or ():
            rows[name] = stored[name]
    if rows["kind"].max(initial=0) >= len(KINDS):
        raise ValueError("an actor of an unknown kind")
    return rows
