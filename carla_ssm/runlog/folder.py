"""Making a folder for results, and writing to it so that nothing is lost."""

import itertools
import re
import shutil
import signal
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from carla_ssm.errors import InputError
from carla_ssm.interrupts import STOP_SIGNALS

LOCK = ".carla-ssm.lock"


class FolderLock:
    """Keeps other commands from writing to a folder, until it is closed or this process ends."""

    def __init__(self, folder: Path, file: str = LOCK) -> None:
        self.folder = folder
        self._lock = FileLock(folder / file, timeout=0, thread_local=False)
        with reporting_failure(folder):
            folder.mkdir(parents=True, exist_ok=True)
            try:
                self._lock.acquire()
            except Timeout:
                problem = f"another command is writing to {folder}"
                raise InputError(f"{problem}: wait for it to end, or choose another --out") from None

    def close(self) -> None:
        if self._lock.is_locked:
            with suppress(OSError):
                Path(self._lock.lock_file).unlink()
            self._lock.release()


def claim_folder(wanted: str | Path | None, name: str = "", signs: Sequence[str] = ()) -> FolderLock:
    """Lock the folder wanted, or else a new one under runs/ that is named by the time and `name`.

    It must be empty, unless it holds one of the `signs`: files that show that the same kind of command wrote it.
    """
    if wanted is None:
        return FolderLock(_dated_folder(re.sub(r"[^A-Za-z0-9_]+", "-", name)[-40:].strip("-")))
    folder = Path(wanted)
    with reporting_failure(folder):
        if not folder.exists() or folder.is_dir():
            lock = FolderLock(folder)
            files = {file.name for file in folder.iterdir()} - {LOCK}
            if not files or files.intersection(signs):
                return lock
            lock.close()
    raise InputError(f"{folder} already exists and is not empty, and is never overwritten: choose another --out")


def _dated_folder(name: str) -> Path:
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{name}".rstrip("-")
    with reporting_failure(Path("runs")):
        Path("runs").mkdir(exist_ok=True)
        for count in itertools.count(1):
            folder = Path("runs", stem if count == 1 else f"{stem}-{count}")
            try:
                folder.mkdir()
                break
            except FileExistsError:
                continue
    return folder


@contextmanager
def reporting_failure(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"cannot write to {place}: {cause}. Free some space, or choose another --out") from error


@contextmanager
def holding_interrupts() -> Iterator[None]:
    """Ctrl-C, and any signal that is handled as it is, waits until the files agree with each other again."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = {number: handler for number in STOP_SIGNALS if callable(handler := signal.getsignal(number))}
    held = []
    for number in handlers:
        signal.signal(number, lambda *interrupt: held.append(interrupt))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    for number, frame in held:
        handlers[number](number, frame)


def replace_file(path: Path, content: bytes) -> None:
    with replacing_file(path) as draft:
        draft.write_bytes(content)


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """A draft to write. Whoever reads the file, at any moment, finds all of the old content or all of the new."""
    draft = path.with_name(f".{path.name}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class ScratchFolder:
    """An empty temporary folder, which is removed with the last reference to this."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="carla-ssm-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
