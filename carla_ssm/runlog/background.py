"""Writing a batch on another thread while the next is gathered. Formatting and compressing release the GIL."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor


class Background:
    """One job at a time, in order. A job's error is raised by the next call."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "carla-ssm-write")
        self._running: Future[None] | None = None

    def run(self, job: Callable[[], None], waits: bool) -> None:
        """If the caller `waits` for the job, it needs no other thread."""
        if self._running:
            self._running.result()
            self._running = None
        if waits:
            job()
        else:
            self._running = self._thread.submit(job)

    def close(self) -> None:
        self._thread.shutdown()
