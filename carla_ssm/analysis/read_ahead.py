"""Reading a file ahead of the loop, so that a second core can forecast the frames to come."""

from collections import deque
from collections.abc import Hashable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from carla_ssm.errors import is_interrupt
from carla_ssm.loop import Source
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.prefetch import Prefetch, work_out
from carla_ssm.road import Road
from carla_ssm.scene import Command, Frame

BLOCK_ACTORS = 5000  # summed over a block's frames. Each takes some kilobytes of forecast
BLOCK_FRAMES = 100
BLOCKS_AHEAD = 2


class _Read(NamedTuple):
    """A frame, and the source's state when it was the latest."""

    frame: Frame
    road: Road | None
    progress: float | None
    prefetches: list[Prefetch]


class ReadAhead:
    """A source with the frames of another, which nothing may drive. The monitor's results are the same with it."""

    def __init__(self, source: Source, monitor: Monitor) -> None:
        self._source = source
        self._monitor = monitor
        self._thread = ThreadPoolExecutor(1, "carla-ssm-forecast")
        self._last_keys: set[Hashable] = set()
        self._failure: Exception | None = None
        self.road = source.road
        self.progress: float | None = None

    def describe(self) -> Mapping[str, Any]:
        return self._source.describe()

    def frames(self) -> Iterator[Frame]:
        for block, working in self._blocks_in_turn():
            if working:
                working.result()
            for read in block:
                self.road = read.road
                self.progress = read.progress
                self._monitor.prefetches = read.prefetches
                yield read.frame
        if self._failure:
            raise self._failure

    def apply(self, ego: int, command: Command | None) -> None:
        self._source.apply(ego, command)

    def close(self) -> None:
        self._monitor.prefetches = ()
        self._thread.shutdown(cancel_futures=True)
        self._source.close()

    def _blocks_in_turn(self) -> Iterator[tuple[list[_Read], Future[None] | None]]:
        waiting: deque[tuple[list[_Read], Future[None] | None]] = deque()
        for block in self._blocks():
            waiting.append((block, self._start([each for read in block for each in read.prefetches])))
            if len(waiting) > BLOCKS_AHEAD:
                yield waiting.popleft()
        yield from waiting

    def _start(self, prefetches: list[Prefetch]) -> Future[None] | None:
        """Work of a new kind is done here and now. It may need compiling, and Ctrl-C cannot stop another thread."""
        if not prefetches:
            return None
        keys = {each.key for each in prefetches}
        is_familiar = keys <= self._last_keys
        self._last_keys = keys
        if is_familiar:
            return self._thread.submit(work_out, prefetches)
        work_out(prefetches)
        return None

    def _blocks(self) -> Iterator[list[_Read]]:
        block = []
        actors = 0
        for read in self._reads():
            block.append(read)
            actors += len(read.frame.scene)
            if actors >= BLOCK_ACTORS or len(block) >= BLOCK_FRAMES:
                yield block
                block = []
                actors = 0
        yield block

    def _reads(self) -> Iterator[_Read]:
        """If the source fails, the frames before the fault are still to be assessed, so the error is kept for later."""
        source = self._source
        try:
            for frame in source.frames():
                prefetches = self._monitor.plan_prefetches(frame.scene, frame.egos)
                yield _Read(frame, source.road, getattr(source, "progress", None), prefetches)
        except Exception as error:
            if is_interrupt(error):
                raise
            self._failure = error
