"""Running cases on a Dask cluster. Its workers need this package, but no shared disk."""

import tempfile
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from pathlib import Path
from typing import Any

from carla_ssm.errors import InputError, SimulatorError
from carla_ssm.testing.suite.job import Job, Outcome, run_job

CONNECT_TIMEOUT = 10.0  # s
WORKER_TIMEOUT = 120.0  # s for the first worker to join


def on_cluster(jobs: Sequence[Job], address: str) -> Generator[Outcome, None, None]:
    """Dask gives the cases of a worker that dies to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask: in the checkout, pip install ".[cluster]"') from None
    with _connect(distributed, address) as client:
        own = {name for job in jobs for name in job.files()}
        files = client.submit(dict, [(name, Path(name).read_bytes()) for name in own], pure=False)  # Sent once.
        futures = dict(zip(client.map(_run_there, jobs, files=files, pure=False), jobs, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield Outcome.of_death(futures[future])
            except CancelledError:
                raise SimulatorError(f"the Dask scheduler at {address} was lost: run again to resume") from None
            future.release()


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


def _run_there(job: Job, files: Mapping[str, bytes]) -> Outcome:
    """The user's files are used where they are if the worker has the same; otherwise from copies."""
    with tempfile.TemporaryDirectory(prefix="carla-ssm-") as folder:
        moved = {}
        for name in files.keys() & job.names():
            if not Path(name).is_file() or Path(name).read_bytes() != files[name]:
                copy = Path(folder, name.replace("\\", "/").rpartition("/")[2])
                copy.write_bytes(files[name])
                moved[name] = str(copy)
        return run_job(_with_files(job, moved))


def _with_files(job: Job, moved: Mapping[str, str]) -> Job:
    scenario = job.scenario
    setup = job.setup
    if isinstance(setup.controller, str):
        file, colon, name = setup.controller.rpartition(":")
        setup = replace(setup, controller=moved.get(file, file) + colon + name)
    monitor = scenario.monitor.model_copy(
        update={"policy": moved.get(scenario.monitor.policy or "", scenario.monitor.policy)}
    )
    scenario = scenario.model_copy(update={"map": moved.get(scenario.map, scenario.map), "monitor": monitor})
    return replace(job, scenario=scenario, setup=setup)
