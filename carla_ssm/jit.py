"""How the hot path is compiled: numba, with a disk cache that cannot go stale or do harm."""

import hashlib
import logging
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from carla_ssm import __version__
from carla_ssm.paths import cache_folder

Record = Any  # One row of a structured array, whose fields a kernel reads as attributes.
Rows = Any  # An array of them.
Function = TypeVar("Function", bound=Callable[..., Any])

# Not `nnan` or `ninf`: nan and inf carry meaning here.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, which spares it all reference counting."""
    return _compile(function, _nrt=False)


def subroutine(function: Function) -> Function:
    """A kernel that only other kernels call, which spares compiling a way in from Python."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A small subroutine."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def allocating_kernel(function: Function) -> Function:
    return _compile(function, _nrt=True)


class _Checksummed:
    """numba's files, each with a checksum: it would run damaged machine code as it stands."""

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def save(self, key: Any, entry: Any) -> None:
        packed = serialize.dumps((key, entry))
        self._files.save(key, (zlib.crc32(packed), packed))

    def load(self, key: Any) -> Any:
        checksum, packed = self._files.load(key) or (None, b"")
        saved_key, entry = pickle.loads(packed) if checksum == zlib.crc32(packed) else (None, None)
        return entry if saved_key == key else None  # Two writers can give one file to different signatures.


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache that is corrupt, full or read-only costs a compilation and nothing more."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _Checksummed(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)  # All that loading needs. numba would ready its whole compiler, for 0.4 s.
            loaded = self._load_overload(signature, context)
        except Exception:
            loaded = None
            with suppress(OSError):
                self.flush()
        if loaded is None:
            _announce_compiling()
        return loaded

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


@cache
def _announce_compiling() -> None:
    logging.getLogger(__name__).warning("Compiling kernels, for up to half a minute. Later runs reuse them.")


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    if not isinstance(compiled, Dispatcher):  # NUMBA_DISABLE_JIT is set.
        return function
    template = compiled.get_call_template  # numba would compile anew for each literal number passed.
    compiled.get_call_template = lambda types, named: template([numba.types.unliteral(each) for each in types], named)
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / "kernels" / _fingerprint(function.__module__))
    try:
        with suppress(RuntimeError):  # Raised when no folder is writable.
            compiled._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = theirs
    return cast(Function, compiled)


@cache
def _fingerprint(module_name: str) -> str:
    """Covers a module and the kernels and constants that it imports. numba alone would miss a change in those."""
    module = sys.modules[module_name]
    callees = {value.__module__ for value in vars(module).values() if isinstance(value, Dispatcher)} - {module_name}
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    constants = [
        repr(value) for name, value in vars(module).items() if name.isupper() and isinstance(value, int | float)
    ]
    digest.update(" ".join([__version__, *constants, *map(_fingerprint, sorted(callees))]).encode())
    return digest.hexdigest()[:16]
