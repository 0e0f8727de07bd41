"""Reaching a server, and telling a refused call from a lost server."""

import socket
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import carla

from carla_ssm.errors import SimulatorError
from carla_ssm.sources.carla.live.releases import compare_versions

Answer = TypeVar("Answer")

TIMEOUT = 20.0  # s without an answer before a server counts as lost. Loading a large town can take longer
QUICK_TIMEOUT = 1.0  # s
LINGER = 0.25  # s. The server's RPC library can die of a connection that closes within 20 ms (CARLA's issue 6872)
SLOWEST_REFUSAL = 0.9  # s. A call that fails later than this has timed out


class Link:
    """A client whose version has been checked: with the wrong one, the first frame is a segmentation fault."""

    def __init__(self, host: str, port: int, timeout: float = TIMEOUT) -> None:
        self.host = host
        self.port = port
        self.timeout = timeout
        self.client = connect(host, port)
        with reporting_loss(f"the server at {self}"):
            self.client.set_timeout(timeout)
            self.client_version: str = self.client.get_client_version()
            self.server_version: str = self.client.get_server_version()
            self.notes = compare_versions(self.client_version, self.server_version)
            self.world = self.client.get_world()

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    def describe(self) -> dict[str, str | int]:
        return {"host": self.host, "port": self.port, "server": self.server_version, "client": self.client_version}

    def is_alive(self) -> bool:
        """Whether the server answers, or is only busy."""
        return self.is_synchronous() is not None or self.is_listening()

    def is_listening(self) -> bool:
        """Ask only after a call has failed."""
        return _is_listening(self.host, self.port)

    def is_synchronous(self) -> bool | None:
        """None if the server does not say at once."""
        self.client.set_timeout(QUICK_TIMEOUT)
        try:
            return bool(self.world.get_settings().synchronous_mode)
        except RuntimeError:
            return None
        finally:
            self.client.set_timeout(self.timeout)


def connect(host: str, port: int) -> Any:
    """A `carla.Client` of a server that has answered, or is only busy."""
    absent = SimulatorError(f"no CARLA server answers at {host}:{port}: start one, or give --host and --port")
    try:
        client = carla.Client(host, port, 2)
    except (RuntimeError, UnicodeError, OverflowError):  # There is no such host or port.
        raise absent from None
    client.set_timeout(QUICK_TIMEOUT)
    try:
        client.get_server_version()
    except RuntimeError:
        if not _is_listening(host, port):
            raise absent from None
    return client


def _is_listening(host: str, port: int) -> bool:
    """To the client, a dead server and a busy one look the same. To a socket they do not."""
    try:
        with socket.create_connection((host, port), 5.0):
            time.sleep(LINGER)
    except (OSError, UnicodeError):
        return False
    return True


def is_time_out(error: BaseException) -> bool:
    return "time-out" in str(error) or "timeout" in str(error).lower()


@contextmanager
def naming_time_outs() -> Iterator[None]:
    """0.10.0 turns every error into a bare `std::exception`, so only the time taken tells a time-out from a refusal."""
    start = time.monotonic()
    try:
        yield
    except RuntimeError as error:
        waited = time.monotonic() - start
        if str(error) == "std::exception" and waited > SLOWEST_REFUSAL:
            raise RuntimeError(f"time-out after {waited:.0f} s") from error
        raise


@contextmanager
def reporting_loss(server: str = "the CARLA server") -> Iterator[None]:
    """The client raises a bare RuntimeError for everything."""
    try:
        with naming_time_outs():
            yield
    except RuntimeError as error:
        if type(error) is not RuntimeError:
            raise
        if is_time_out(error):
            raise SimulatorError(f"{server} stopped answering: it died, froze or was restarted") from error
        raise SimulatorError(f"{server} refused a call: {error}") from error


class Diagnostics:
    """Notes for the log, each made once. Any thread may add to them."""

    def __init__(self, first: Iterable[str] = ()) -> None:
        self._pending = list(first)
        self._seen = set(self._pending)

    def add(self, note: str, *, again: bool = False) -> None:
        if again or note not in self._seen:
            self._seen.add(note)
            self._pending.append(note)

    def attempt(self, call: Callable[[], Answer], otherwise: str) -> Answer | None:
        """Make a call that the run can do without. Only a time-out is fatal."""
        try:
            with naming_time_outs():
                return call()
        except (RuntimeError, IndexError, AttributeError, TypeError) as error:  # The last two: another release's API.
            if is_time_out(error):
                raise
            if otherwise not in self._seen:
                self._seen.add(otherwise)
                self._pending.append(f"{otherwise} ({error})")
            return None

    def take(self) -> list[str]:
        return [self._pending.pop(0) for _ in range(len(self._pending))]
