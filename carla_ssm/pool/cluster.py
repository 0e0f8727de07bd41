"""Running jobs on a Dask cluster. Its workers need this package, but no shared disk."""

import itertools
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from carla_ssm.errors import InputError, SimulatorError
from carla_ssm.pool.job import Job, Result

CONNECT_TIMEOUT = 10.0  # s
WORKER_TIMEOUT = 120.0  # s for the first worker to join
JOBS_PER_THREAD = 8  # submitted ahead. It bounds how many jobs' files the cluster holds at once


class ClusterPool:
    """Dask gives the jobs of a worker that dies to the others."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self._submitted: dict[Any, tuple[Job[Any], dict[str, Any]]] = {}  # by future: the job, and its files' futures

    def run(self, jobs: Iterable[Job[Result]]) -> Iterator[Result]:
        pending = list(jobs)
        if not pending:
            return
        distributed = _import_dask()
        self._client = self._client or _connect(distributed, self._address)
        waiting = iter(pending)
        finished = distributed.as_completed(self._top_up(waiting), loop=self._client.loop)
        for future in finished:
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = self._submitted[future][0].died()
            except CancelledError:
                raise SimulatorError(f"the Dask scheduler at {self._address} was lost: run again to resume") from None
            finished.update(self._top_up(waiting))
            del self._submitted[future]
            future.release()
            yield result

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    def _top_up(self, waiting: Iterator[Job[Result]]) -> list[Any]:
        """Submit enough jobs to keep every worker busy, however many have joined."""
        threads = sum(self._client.nthreads().values())
        room = JOBS_PER_THREAD * max(threads, 1) - len(self._submitted)
        return [self._submit(job) for job in itertools.islice(waiting, max(room, 0))]

    def _submit(self, job: Job[Result]) -> Any:
        """A file that several submitted jobs read is sent once."""
        files = {name: self._file(name) for name in job.files()}
        future = self._client.submit(_run_there, job, files, pure=False)
        self._submitted[future] = (job, files)
        return future

    def _file(self, name: str) -> Any:
        for _, files in self._submitted.values():
            if name in files:
                return files[name]
        return self._client.submit(bytes, Path(name).read_bytes(), pure=False)


def _import_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask: in the checkout, pip install ".[cluster]"') from None
    return distributed


def _connect(distributed: Any, address: str) -> Any:
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler takes an address such as tcp://HOST:8786: {error}") from None
    except OSError:
        raise SimulatorError(f"no Dask scheduler answers at {address}: start one, or check the address") from None
    try:
        client.wait_for_workers(1, timeout=WORKER_TIMEOUT)
    except Exception:  # Its kind differs between Dask's releases.
        client.close()
        raise SimulatorError(f"the Dask scheduler at {address} has no workers: start `dask worker {address}`") from None
    return client


def _run_there(job: Job[Result], files: Mapping[str, bytes]) -> Result:
    """The user's files are used where they are if the worker has the same; otherwise from copies."""
    with tempfile.TemporaryDirectory(prefix="carla-ssm-") as folder:
        copies = {}
        for name, content in files.items():
            if not Path(name).is_file() or Path(name).read_bytes() != content:
                copy = Path(folder, name.replace("\\", "/").rpartition("/")[2])
                copy.write_bytes(content)
                copy.chmod(0o700)  # A controller may be a program.
                copies[name] = str(copy)
        return job.with_files(copies).run()
