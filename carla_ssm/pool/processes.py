"""Running jobs in local processes, one to a CARLA server if there are several. A worker that dies is replaced."""

import faulthandler
import multiprocessing
import os
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from pickle import PicklingError
from typing import Any

from carla_ssm.errors import InputError, SimulatorError
from carla_ssm.pool.job import Job, Result

EXIT_TIMEOUT = 0.5  # s for a worker to end by itself
CLEAN_UP_TIMEOUT = 15.0  # s for one that must first put its CARLA server back as it was
_UNSENDABLE = "workers cannot import the controller or other code of yours: give it as FILE.py:NAME, or use jobs=1"
_UNSTARTABLE = 'a worker could not start: in a script, make the call under `if __name__ == "__main__":`'


class _Worker:
    """A process that is started with its first job, and again after it has died."""

    def __init__(self, server: Any, freeze_timeout: float | None) -> None:
        self.job: Job[Any] | None = None  # the one in hand
        self.pipe: Any = None
        self._server = server
        self._freeze_timeout = freeze_timeout
        self._process: Any = None
        self._is_ready = False

    def give(self, job: Job[Any]) -> None:
        self.job = job
        if self._process is None:
            self._start()
        else:
            self._send(job)

    def receive(self) -> list[Any]:
        """The job's result or exception, or nothing if the worker only said that it is ready."""
        job = self.job
        assert job is not None
        try:
            answer = self.pipe.recv()
        except (EOFError, ConnectionError):
            answer = job.died() if self._is_ready else InputError(_UNSTARTABLE)
            self.stop()
        else:
            if not self._is_ready:
                self._is_ready = True
                self._send(job)
                return []
        self.job = None
        return [answer]

    def stop(self) -> None:
        if self._process is None:
            return
        self.pipe.close()
        self._process.join(EXIT_TIMEOUT if self._server is None else CLEAN_UP_TIMEOUT)
        self._process.kill()
        self._process.join()
        self._process = None
        self._is_ready = False

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, self._freeze_timeout))
        process.start()
        self._process = process
        theirs.close()

    def _send(self, job: Job[Any]) -> None:
        try:
            with suppress(ConnectionError):  # Its death shows when the answer is read.
                self.pipe.send(job if self._server is None else job.on(self._server))
        except (PicklingError, AttributeError, TypeError) as error:
            raise InputError(f"{_UNSENDABLE} ({error})") from None


class ProcessPool:
    """A worker for each entry of `servers`, which is None where no server is needed.

    The job of a lost server goes to the others. A worker that compiled code blocks for `freeze_timeout` [s] is ended.
    """

    def __init__(self, servers: Sequence[Any], freeze_timeout: float | None = None) -> None:
        self._workers = [_Worker(server, freeze_timeout) for server in servers]

    def run(self, jobs: Iterable[Job[Result]]) -> Iterator[Result]:
        pending = deque(jobs)
        while busy := self._hand_out(pending):
            worker = busy[wait(list(busy))[0]]
            job = worker.job
            for answer in worker.receive():
                if job and isinstance(answer, SimulatorError) and len(self._workers) > 1:
                    pending.appendleft(job)
                    worker.stop()
                    self._workers.remove(worker)
                elif isinstance(answer, BaseException):
                    raise answer
                else:
                    yield answer

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()

    def _hand_out(self, pending: deque[Job[Result]]) -> dict[Any, _Worker]:
        """Give a job to each idle worker, and return those that are busy, by their pipes."""
        for worker in self._workers:
            if pending and worker.job is None:
                worker.give(pending.popleft())
        return {worker.pipe: worker for worker in self._workers if worker.job is not None}


def _serve(pipe: Any, freeze_timeout: float | None) -> None:
    if freeze_timeout:
        threading.Thread(target=_die_when_frozen, args=(freeze_timeout,), daemon=True).start()
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        pipe.send(None)
        while True:
            pipe.send(_attempt(pipe))


def _attempt(pipe: Any) -> Any:
    try:
        job = pipe.recv()
    except (ImportError, AttributeError) as error:
        return InputError(f"{_UNSENDABLE} ({error})")
    try:
        return job.run()
    except (InputError, SimulatorError, OSError) as error:
        return error


def _die_when_frozen(limit: float) -> None:
    """Compiled code that hangs holding the interpreter's lock stops this thread too, but not faulthandler's."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    while True:
        faulthandler.dump_traceback_later(limit, file=nowhere, exit=True)
        time.sleep(1)
