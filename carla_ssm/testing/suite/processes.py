"""Running cases in local processes, one to a CARLA server if there are several. A worker that dies is replaced."""

import faulthandler
import multiprocessing
import os
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from pickle import PicklingError
from typing import Any

from carla_ssm.errors import InputError, SimulatorError
from carla_ssm.testing.harness import START_FACTOR
from carla_ssm.testing.suite.job import Job, Outcome, Server, run_job

CLEAN_UP_TIMEOUT = 15.0  # s for a worker to put its CARLA server back as it was
_UNSENDABLE = "workers cannot import the controller: give it as FILE.py:CLASS, or use jobs=1"


class _Worker:
    def __init__(self, server: Server, job: Job) -> None:
        context = multiprocessing.get_context("spawn")
        self.server = server
        self.job = job
        self.has_started = False
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, job.setup.step_timeout))
        self._process.start()
        theirs.close()

    def give(self, job: Job) -> None:
        self.job = job
        try:
            with suppress(ConnectionError):  # Its death shows when the answer is read.
                self.pipe.send(job.on(self.server))
        except (PicklingError, AttributeError, TypeError) as error:
            raise InputError(f"{_UNSENDABLE} ({error})") from None

    def stop(self) -> None:
        self.pipe.close()
        self._process.join(CLEAN_UP_TIMEOUT if self.job.setup.sim == "carla" else 0.5)
        self._process.kill()
        self._process.join()


def in_processes(jobs: Sequence[Job], servers: Sequence[Server]) -> Generator[Outcome, None, None]:
    """A worker for each entry of `servers`. The case of a lost server goes to the others."""
    pending = deque(jobs)
    workers = list[_Worker]()
    busy = dict[Any, _Worker]()
    try:
        for server in servers[: len(jobs)]:
            workers.append(_Worker(server, pending.popleft()))
            busy[workers[-1].pipe] = workers[-1]
        while busy:
            worker = busy.pop(wait(list(busy))[0])
            answer = _answer(worker)
            if answer is None:
                worker.give(worker.job)
                busy[worker.pipe] = worker
                continue
            if isinstance(answer, SimulatorError) and any(
                not other.pipe.closed for other in workers if other is not worker
            ):
                pending.appendleft(worker.job)
                worker.stop()
            elif isinstance(answer, BaseException):
                raise answer
            else:
                yield answer
            _hand_out(pending, workers, busy, worker if isinstance(answer, Outcome) else None)
    finally:
        for worker in workers:
            worker.stop()


def _answer(worker: _Worker) -> Outcome | BaseException | None:
    """None says that it is ready for its first job."""
    try:
        answer: Outcome | BaseException | None = worker.pipe.recv()
    except (EOFError, ConnectionError):
        worker.stop()
        if not worker.has_started:
            return InputError(
                'a worker could not start: in a script, call run_suite under `if __name__ == "__main__":`'
            )
        return Outcome.of_death(worker.job)
    worker.has_started = True
    return answer


def _hand_out(pending: deque[Job], workers: list[_Worker], busy: dict[Any, _Worker], last: _Worker | None) -> None:
    if last and last.pipe.closed and pending:
        workers[workers.index(last)] = last = _Worker(last.server, pending.popleft())
        busy[last.pipe] = last
    for worker in workers:
        if pending and worker.pipe not in busy and not worker.pipe.closed:
            worker.give(pending.popleft())
            busy[worker.pipe] = worker


def _serve(pipe: Any, step_timeout: float | None) -> None:
    if step_timeout:
        threading.Thread(target=_die_when_frozen, args=(START_FACTOR * step_timeout + 10,), daemon=True).start()
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        pipe.send(None)
        while True:
            pipe.send(_attempt(pipe))


def _attempt(pipe: Any) -> Outcome | Exception:
    try:
        job = pipe.recv()
    except (ImportError, AttributeError) as error:
        return InputError(f"{_UNSENDABLE} ({error})")
    try:
        return run_job(job)
    except (InputError, SimulatorError, OSError) as error:
        return error


def _die_when_frozen(limit: float) -> None:
    """Compiled code that hangs holding the interpreter's lock stops this thread too, but not faulthandler's."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    while True:
        faulthandler.dump_traceback_later(limit, file=nowhere, exit=True)
        time.sleep(1)
