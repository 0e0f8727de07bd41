"""Reading a file ahead of the loop, so that a second core can forecast the frames to come."""

from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from carla_ssm.errors import InputError, is_interrupt
from carla_ssm.loop import PredictedFrame, Source
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.prediction import Predictor, Query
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


class ReadAhead:
    """A source with the frames of another, which nothing may drive. Each comes with the monitor's prediction for it."""

    def __init__(self, source: Source, monitor: Monitor) -> None:
        self._source = source
        self._monitor = monitor
        self._thread = ThreadPoolExecutor(1, "carla-ssm-forecast")
        self._failure: Exception | None = None
        self.road = source.road
        self.progress: float | None = None

    def describe(self) -> Mapping[str, Any]:
        return self._source.describe()

    def frames(self) -> Iterator[Frame]:
        waiting: deque[Future[list[_Read]]] = deque()
        last_predictor = None
        for block in self._blocks():
            predictor = self._monitor.predictor_for(block[0].road)
            if predictor == last_predictor:
                waiting.append(self._thread.submit(_predicted, block, predictor))
            else:  # This may compile, and Ctrl-C cannot stop another thread.
                waiting.append(Future())
                waiting[-1].set_result(_predicted(block, predictor))
            last_predictor = predictor
            if len(waiting) > BLOCKS_AHEAD:
                yield from self._in_turn(waiting.popleft().result())
        for working in waiting:
            yield from self._in_turn(working.result())
        if self._failure:
            raise self._failure

    def apply(self, ego: int, command: Command | None) -> None:
        self._source.apply(ego, command)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        self._source.close()

    def _in_turn(self, block: list[_Read]) -> Iterator[Frame]:
        for read in block:
            self.road = read.road
            self.progress = read.progress
            yield read.frame

    def _blocks(self) -> Iterator[list[_Read]]:
        """Each is on one map."""
        block: list[_Read] = []
        actors = 0
        for read in self._reads():
            if block and (actors >= BLOCK_ACTORS or len(block) >= BLOCK_FRAMES or read.road is not block[0].road):
                yield block
                block = []
                actors = 0
            block.append(read)
            actors += len(read.frame.scene)
        if block:
            yield block

    def _reads(self) -> Iterator[_Read]:
        """If the source fails, the frames before the fault are still to be assessed, so the error is kept for later."""
        source = self._source
        try:
            for frame in source.frames():
                yield _Read(frame, source.road, getattr(source, "progress", None))
        except Exception as error:
            if is_interrupt(error):
                raise
            self._failure = error


def _predicted(block: list[_Read], predictor: Predictor) -> list[_Read]:
    """As one block, since a thread has to wait for the GIL after every call of a kernel."""
    scenes = [read.frame.scene for read in block]
    egos = [scene.indices(dict.fromkeys(read.frame.egos)) for scene, read in zip(scenes, block, strict=True)]
    if not predictor.takes_blocks or max(map(len, egos)) < 2:  # For one ego, culling leaves too little to do.
        return block
    try:
        predictions = predictor.predict_block(list(map(Query, scenes, egos, egos)))
    except InputError:  # The tick that is at fault raises it again, in its turn.
        return block
    return [
        read._replace(frame=PredictedFrame(read.frame.scene, read.frame.egos, read.frame.events, prediction))
        for read, prediction in zip(block, predictions, strict=True)
    ]
