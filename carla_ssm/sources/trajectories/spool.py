"""Putting any number of samples in order of time, through a temporary file, in bounded memory."""

import math
import tempfile
import weakref
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.sources.trajectories.samples import SAMPLE, Samples

MAX_ROWS_PER_TIME = 50_000  # rows with one time
_IN_MEMORY = 8 * 2**20  # bytes, before the file goes to disk
_PAGE = 256  # samples
_PAGES_AT_ONCE = 64
_PAUSE = 10.0  # s between one case and the next


class _Page(NamedTuple):
    case: int
    time: float  # of its first sample
    start: int  # bytes
    size: int


class Spool:
    """Blocks are sorted and cut into pages. Whatever is earlier than the first unread page has been read."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(max_size=_IN_MEMORY)  # noqa: SIM115
        self.close = weakref.finalize(self, self._file.close)  # A file that is refused halfway needs no tidying up.
        self._pages: list[_Page] = []
        self._spans: dict[int, tuple[float, float]] = {}  # the first and last time of each case
        self.count = 0

    def add(self, samples: Samples) -> None:
        samples = samples.take(np.lexsort((samples["time"], samples["case"])))
        for case, first, count in zip(*np.unique(samples["case"], return_index=True, return_counts=True), strict=True):
            start, end = self._spans.get(case, (math.inf, -math.inf))
            self._spans[case] = min(start, samples["time"][first]), max(end, samples["time"][first + count - 1])
        for first in range(0, len(samples), _PAGE):
            page = samples[first : first + _PAGE]
            start = self._file.tell()
            self._pages.append(_Page(page["case"][0], page["time"][0], start, self._write(page)))
        self.count += len(samples)

    def chunks(self) -> Iterator[Samples]:
        """Samples by time, with cases one after another. No instant is split between two chunks."""
        pages = sorted(self._pages)
        delays = self._delays()
        pool = np.empty(0, SAMPLE)
        for first in range(0, len(pages), _PAGES_AT_ONCE):
            fresh = np.frombuffer(bytearray().join(map(self._read, pages[first : first + _PAGES_AT_ONCE])), SAMPLE)
            fresh["time"] += delays[fresh["case"]]
            pool = np.concatenate([pool, fresh])
            pool = pool.take(np.argsort(pool["time"], kind="stable"))
            if (
                len(pool) > MAX_ROWS_PER_TIME
                and (pool["time"][MAX_ROWS_PER_TIME:] == pool["time"][:-MAX_ROWS_PER_TIME]).any()
            ):
                raise InputError(
                    f"more than the limit of {MAX_ROWS_PER_TIME:,} rows have one time: is that column right?"
                )
            ready = len(pool)
            if first + _PAGES_AT_ONCE < len(pages):
                unread = pages[first + _PAGES_AT_ONCE]
                ready = int(np.searchsorted(pool["time"], unread.time + delays[unread.case]))
            if ready:
                yield pool[:ready]
            pool = pool[ready:]

    def _write(self, page: Samples) -> int:
        try:
            return self._file.write(page.tobytes())
        except OSError as error:
            raise InputError(
                f"cannot sort the file in a temporary folder: {error}. Set TMPDIR to one with room"
            ) from None

    def _read(self, page: _Page) -> bytes:
        self._file.seek(page.start)
        return self._file.read(page.size)

    def _delays(self) -> NDArray[np.float64]:
        """What is added to the times of each case, so that it starts after the one before has ended."""
        delays = np.zeros(max(self._spans, default=0) + 1)
        next_start = None
        for case, (start, end) in sorted(self._spans.items()):
            delays[case] = 0.0 if next_start is None else math.ceil(next_start - start)
            next_start = end + delays[case] + _PAUSE
        return delays
