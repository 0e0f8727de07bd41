"""numba's disk cache, with a checksum on each entry: numba would run damaged machine code as it stands.

It needs numba's private classes. With a numba whose internals differ, importing this or `use_forgiving_cache` raises.
"""

import inspect
import logging
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from carla_ssm import precompile


def use_forgiving_cache(compiled: Any) -> None:
    forgiving = _ForgivingCache(compiled.py_func)
    _require(compiled._cache.load_overload, 2)
    _require(compiled.get_call_template, 2)
    template = compiled.get_call_template  # numba would compile anew for each literal number passed.
    compiled.get_call_template = lambda types, named: template([numba.types.unliteral(each) for each in types], named)
    compiled._cache = forgiving


def _require(method: Any, arguments: int) -> None:
    """A change must show now. At the call, it would be taken for a damaged file, and every start would compile."""
    if not _takes(method.__func__, 1 + arguments):
        raise TypeError(f"{method.__qualname__} does not take {arguments} arguments")


@cache
def _takes(function: Callable[..., Any], arguments: int) -> bool:
    return len(inspect.signature(function).parameters) == arguments


class _Checksummed:
    """numba's files, each with a checksum."""

    def __init__(self, files: Any) -> None:
        _require(files.save, 2)
        _require(files.load, 1)
        self._files = files
        self.flush = files.flush

    def save(self, key: Any, entry: Any) -> None:
        packed = dumps((key, entry))
        self._files.save(key, (zlib.crc32(packed), packed))

    def load(self, key: Any) -> Any:
        checksum, packed = self._files.load(key) or (None, b"")
        if checksum != zlib.crc32(packed):
            return None
        saved_key, entry = pickle.loads(packed)
        return entry if saved_key == key else None  # Two writers can give one file to different signatures.


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache that is corrupt, full or read-only costs a compilation and nothing more."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        _require(self._load_overload, 2)
        _require(rtsys.initialize, 1)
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

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


@cache
def _announce_compiling() -> None:
    logging.getLogger(__name__).warning("Compiling kernels, for up to half a minute. Later runs reuse them.")
    precompile.start()
