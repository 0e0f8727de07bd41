"""What a pool runs, and what every pool offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Generic, Protocol, TypeVar

Result = TypeVar("Result")


class Job(ABC, Generic[Result]):
    """One piece of work. It and its result are pickled, and results come in any order, so a result names its job."""

    @abstractmethod
    def run(self) -> Result:
        """An `InputError`, `SimulatorError` or `OSError` that this raises ends the whole batch."""

    @abstractmethod
    def died(self) -> Result:
        """The result to give if the process that ran the job died."""

    def files(self) -> list[str]:
        """The files that it reads. A cluster's workers get copies, unless they have the same at the same path."""
        return []

    def with_files(self, copies: Mapping[str, str]) -> "Job[Result]":  # noqa: ARG002
        """The same job, reading these copies in place of the originals."""
        return self

    def on(self, server: Any) -> "Job[Result]":  # noqa: ARG002
        """The same job, for the server that its worker is tied to."""
        return self


class Pool(Protocol):
    def run(self, jobs: Iterable[Job[Result]]) -> Iterator[Result]:
        """Yield results as they are finished. Once all are read, the same workers can run another batch."""

    def close(self) -> None: ...


class InlinePool:
    """Runs each job in this process."""

    def run(self, jobs: Iterable[Job[Result]]) -> Iterator[Result]:
        return (job.run() for job in jobs)

    def close(self) -> None:
        """There is nothing to release."""
