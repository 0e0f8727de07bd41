"""How the hot path is compiled: numba, with a disk cache that cannot go stale or do harm."""

import hashlib
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted

from carla_ssm import __version__
from carla_ssm.paths import kernel_folder

Record = Any  # One row of a structured array that has no class for its fields, as `ActorRow` is for an actor's.
Rows = Any  # An array of rows. A kernel reads their fields as attributes, which NumPy's types cannot say.
Function = TypeVar("Function", bound=Callable[..., Any])

# No `fastmath`: with it, the last bit of a result depends on which kernels were compiled first.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, which spares it all reference counting."""
    return _compile(function, _nrt=False)


def subroutine(function: Function) -> Function:
    """A kernel that only other kernels call, which spares compiling a way in from Python."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A small subroutine."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def view(function: Function) -> Function:
    """A subroutine that returns a part of an array. Only by pasting it into its caller does numba allow that."""
    return _compile(function, _nrt=False, inline="always", no_cpython_wrapper=True)


def allocating_kernel(function: Function) -> Function:
    return _compile(function, _nrt=True)


def allocating_subroutine(function: Function) -> Function:
    return _compile(function, _nrt=True, no_cpython_wrapper=True)


def for_kernels(rows: Rows) -> Rows:
    """A copy, if they are read-only or not contiguous: a kernel would be compiled again for such an array."""
    return rows if rows.flags.carray else rows.copy()


def _compile(function: Function, **options: bool | str) -> Function:
    options.setdefault("forceinline", False)  # Or numba would take it from whichever caller was compiled first.
    compiled = numba.njit(**_OPTIONS, **options)(function)
    if not is_jitted(compiled):  # NUMBA_DISABLE_JIT is set.
        return function
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(kernel_folder() / _fingerprint(function.__module__))
    try:
        with suppress(RuntimeError):  # Raised when no folder is writable.
            _enable_cache(compiled)
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(Function, compiled)


def _enable_cache(compiled: Any) -> None:
    try:
        from carla_ssm.jit_cache import use_forgiving_cache

        use_forgiving_cache(compiled)
    except (ImportError, AttributeError, TypeError):
        _announce_ordinary_cache()
        numba.config.CACHE_DIR += "-ordinary"  # Its files have no checksums.
        compiled.enable_caching()


@cache
def _announce_ordinary_cache() -> None:
    logging.getLogger(__name__).warning(
        "numba %s differs inside from the releases that carla-ssm knows, so its ordinary cache is used. "
        "Results are the same, but starting takes longer. If kernels fail to load, delete %s.",
        numba.__version__,
        kernel_folder(),
    )


@cache
def _fingerprint(module_name: str) -> str:
    """Covers a module and the kernels and constants that it imports. numba alone would miss a change in those."""
    module = sys.modules[module_name]
    callees = {value.__module__ for value in vars(module).values() if is_jitted(value)} - {module_name}
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    constants = [
        repr(value)
        for name, value in vars(module).items()
        if name.isupper() and isinstance(value, int | float | np.dtype)
    ]
    digest.update(" ".join([__version__, repr(_OPTIONS), *constants, *map(_fingerprint, sorted(callees))]).encode())
    return digest.hexdigest()[:16]
