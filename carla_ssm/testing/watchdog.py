"""Calls a user's code, and turns an exception or a hang into a `ControllerError` that says what happened."""

import ctypes
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from carla_ssm.plugins import describe_fault


class ControllerError(RuntimeError):
    """The controller raised, hung or answered nonsense. Its case fails."""


class Watchdog:
    """With a time limit, every call runs on one thread of its own, which is abandoned if it hangs."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[Callable[[], Any] | None] = SimpleQueue()
        self._answers: SimpleQueue[Any] = SimpleQueue()
        self._thread: threading.Thread | None = None

    def call(self, function: Callable[[], Any], when: str, limit: float | None) -> Any:
        try:
            answer = self._call_aside(function, limit) if limit else _attempt(function)
        except Empty:
            self._abandon()
            raise ControllerError(f"the controller hung {when}: no answer in {limit:g} s (--step-timeout)") from None
        except KeyboardInterrupt:
            self._abandon()
            raise
        if isinstance(answer, KeyboardInterrupt):
            raise answer
        if isinstance(answer, BaseException):
            raise ControllerError(f"the controller raised {describe_fault(answer)} {when}") from answer
        return answer

    def close(self) -> None:
        """Let the thread end. A later call gets a new one, which cannot hear this one's answers."""
        self._calls.put(None)
        self._calls = SimpleQueue()
        self._answers = SimpleQueue()
        self._thread = None

    def _call_aside(self, function: Callable[[], Any], limit: float) -> Any:
        if self._thread is None:
            queues = (self._calls, self._answers)
            self._thread = threading.Thread(target=_serve, args=queues, name="controller", daemon=True)
            self._thread.start()
        self._calls.put(function)
        return self._answers.get(timeout=limit)

    def _abandon(self) -> None:
        """An endless loop would keep a core busy for the rest of the suite, so an exception is raised inside it."""
        if self._thread and self._thread.ident:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self._thread.ident), ctypes.py_object(SystemExit))
        self.close()


def _serve(calls: SimpleQueue[Callable[[], Any] | None], answers: SimpleQueue[Any]) -> None:
    with suppress(SystemExit):  # It was abandoned between two calls.
        while function := calls.get():
            answers.put(_attempt(function))


def _attempt(function: Callable[[], Any]) -> Any:
    try:
        return function()
    except BaseException as error:  # Even sys.exit() only fails the case.
        return error
