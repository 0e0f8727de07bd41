"""Every frame that a server publishes, in order, however fast another client ticks."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from carla_ssm.errors import SimulatorError
from carla_ssm.sources.carla.live.link import Diagnostics, Link
from carla_ssm.sources.carla.live.physics import PhysicsReader
from carla_ssm.sources.carla.live.reader import Reader, Reading

MAX_BACKLOG = 5000  # frames. Beyond it the oldest are dropped, and show as missed
POLL_INTERVAL = 1.0  # s without a frame before we ask whether the server is still there


class Feed:
    """Snapshots are read in the client's callback: only there do the pedals belong to the same frame."""

    def __init__(self, link: Link, diagnostics: Diagnostics, *, read_physics: bool = False) -> None:
        self._link = link
        physics = PhysicsReader(diagnostics, link.server_version, trusted=read_physics)
        self._reader = Reader(link.world, diagnostics, physics)
        self._queue: queue.SimpleQueue[Reading | Exception] = queue.SimpleQueue()
        self._reading = threading.Lock()
        self._listeners = [self._read]  # Emptied once no more frames are wanted.
        self._last_frame_at = time.monotonic()
        self._callback = link.world.on_tick(partial(_deliver, self._reading, self._listeners))

    def next(self) -> Reading | None:
        """None after a quiet second. A synchronous world may be paused for ever, as long as it answers."""
        try:
            reading = self._queue.get(timeout=POLL_INTERVAL)
        except queue.Empty:
            self._check_server()
            return None
        if isinstance(reading, Exception):
            raise reading
        self._last_frame_at = time.monotonic()
        return reading

    def close(self) -> None:
        """A callback that is still running at exit can abort the interpreter."""
        with suppress(RuntimeError):
            self._link.world.remove_on_tick(self._callback)
        with self._reading:
            self._listeners.clear()

    def _read(self, snapshot: Any) -> None:
        try:
            self._queue.put(self._reader.read(snapshot))
        except Exception as error:  # The client would print it and carry on.
            self._listeners.clear()
            self._queue.put(error)
        with suppress(queue.Empty):
            if self._queue.qsize() > MAX_BACKLOG:
                self._queue.get_nowait()

    def _check_server(self) -> None:
        link = self._link
        is_synchronous = False if self._reading.locked() else link.is_synchronous()  # Locked, it is in a call.
        if is_synchronous is None and not link.is_listening():
            raise SimulatorError(f"the CARLA server at {link} has gone; the run folder holds everything up to then")
        if is_synchronous:
            self._last_frame_at = time.monotonic()
        elif time.monotonic() - self._last_frame_at > link.timeout and self._queue.empty():
            raise SimulatorError(
                f"the CARLA server at {link} sent nothing for {link.timeout:g} s: it froze or was restarted."
                " If it was only loading a map, raise --timeout"
            )


def _deliver(lock: threading.Lock, listeners: Sequence[Callable[[Any], None]], snapshot: Any) -> None:
    """The client frees its callback on a thread of its own, and aborts if that frees the client. So this holds none."""
    with lock:
        if listeners:
            listeners[0](snapshot)
