"""Signals that stop a command. Each raises KeyboardInterrupt, so that a CI job's stop cleans up as Ctrl-C does."""

import _thread
import signal
import threading
import traceback
from types import FrameType

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
RETRY_AFTER = 0.005  # s
_CALLED_FROM_NATIVE_CODE = ("llvmlite.binding", "numba.core.serialize")


def handle_stop_signals() -> None:
    """One that is ignored, as under nohup, stays so."""
    for number in STOP_SIGNALS:
        if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """While a kernel loads or returns, native code calls into Python, and crashes on an exception or swallows it."""
    modules = (str(each.f_globals.get("__name__")) for each, _ in traceback.walk_stack(frame))
    if not any(module.startswith(_CALLED_FROM_NATIVE_CODE) for module in modules):
        raise KeyboardInterrupt
    retry = threading.Timer(RETRY_AFTER, _thread.interrupt_main, [signal.Signals(number)])
    retry.daemon = True
    retry.start()
