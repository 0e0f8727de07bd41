"""Running many jobs: in this process, in local processes or on a Dask cluster."""

from carla_ssm.errors import InputError
from carla_ssm.pool.cluster import ClusterPool
from carla_ssm.pool.job import InlinePool, Job, Pool
from carla_ssm.pool.processes import ProcessPool

__all__ = ["Job", "Pool", "ProcessPool", "check_jobs", "open_pool"]

MAX_JOBS = 256


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"--jobs runs from 1 to {MAX_JOBS}, not {jobs}")


def open_pool(jobs: int | None = None, scheduler: str | None = None, freeze_timeout: float | None = None) -> Pool:
    """A Dask cluster if there is a `scheduler`, else so many local processes, else this process. Close it after use.

    Nothing is started until there is a job to run. For `freeze_timeout`, see `ProcessPool`.
    """
    check_jobs(jobs)
    if scheduler:
        return ClusterPool(scheduler)
    if jobs:
        return ProcessPool([None] * jobs, freeze_timeout)
    return InlinePool()
