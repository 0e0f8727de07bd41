"""When a command finds the kernels' cache cold, a second process compiles those that the command will need later."""

import atexit
import os
import subprocess
import sys
from contextlib import suppress

from carla_ssm.paths import PACKAGE, kernel_folder

# Without the working folder on its path, where a user's file could stand in for a library.
PROGRAM = "import sys; sys.path[0] = sys.argv[1]; from carla_ssm.risk.precompile import main; main()"

_is_allowed = False
_has_started = False


def allow() -> None:
    """For the command line. In a user's own program, no process is started unasked."""
    global _is_allowed
    _is_allowed = True


def start_if_cold() -> None:
    """For a command that is sure to need the kernels, and takes a second or two to find that out."""
    if not os.access(kernel_folder(), os.F_OK):
        start()


def start() -> None:
    """The process shares nothing with this one but the cache, so if it fails, that costs only time."""
    global _has_started
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not _is_allowed or _has_started or cores < 2:
        return
    _has_started = True
    with suppress(OSError):
        quiet = subprocess.DEVNULL
        command = [sys.executable, "-c", PROGRAM, str(PACKAGE.parent)]
        atexit.register(_stop, subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.kill()  # numba writes each file under another name first, so none is left half written.
    process.wait()
