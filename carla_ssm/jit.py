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
from numba.extending import is_jitted

from carla_ssm import __version__
from carla_ssm.paths import PACKAGE, kernel_folder

Record = Any  # One row of a structured array, whose fields a kernel reads as attributes.
Rows = Any  # An array of them.
Function = TypeVar("Function", bound=Callable[..., Any])

# Not `nnan` or `ninf`: nan and inf carry meaning here.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, which spares it all reference counting."""
    return _compile(function, _nrt=False)


def vector_kernel(function: Function) -> Function:
    """A kernel whose loops are written for vector instructions. It takes longer to compile."""
    return _compile(function, vectorises=True, _nrt=False)


def subroutine(function: Function) -> Function:
    """A kernel that only other kernels call, which spares compiling a way in from Python."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A small subroutine."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def allocating_kernel(function: Function) -> Function:
    return _compile(function, _nrt=True)


def for_kernels(rows: Rows) -> Rows:
    """A copy, if they are read-only or not contiguous: a kernel would be compiled again for such an array."""
    return rows if rows.flags.carray else rows.copy()


def _compile(function: Function, vectorises: bool = False, **options: bool) -> Function:
    options.setdefault("forceinline", False)  # Or numba would take it from whichever caller was compiled first.
    pipeline = {"pipeline_class": _compilers()[vectorises]} if _compilers() else {}
    compiled = numba.njit(**_OPTIONS, **options, **pipeline)(function)
    if not is_jitted(compiled):  # NUMBA_DISABLE_JIT is set.
        return function
    users_folder = numba.config.CACHE_DIR
    is_subroutine = options.get("no_cpython_wrapper", False)
    folder = _fingerprint(function.__module__) + ("-subroutines" if is_subroutine else "")
    numba.config.CACHE_DIR = str(kernel_folder() / folder)
    try:
        with suppress(RuntimeError):  # Raised when no folder is writable.
            _enable_cache(compiled)
    finally:
        numba.config.CACHE_DIR = users_folder
    if _compilers() and not is_subroutine:
        from carla_ssm.jit_compiler import call_as_subroutine

        call_as_subroutine(compiled, lambda: _compile(function, **options, no_cpython_wrapper=True))
    return cast(Function, compiled)


@cache
def _compilers() -> tuple[type, ...]:
    """Our own: the usual one, and the one that vectorises."""
    try:
        from carla_ssm.jit_compiler import LeanCompiler, VectorCompiler
    except ImportError:
        logging.getLogger(__name__).warning(
            "numba %s differs inside from the releases that carla-ssm knows, so its ordinary compiler is used. "
            "Compiling takes longer.",
            numba.__version__,
        )
        return ()
    return LeanCompiler, VectorCompiler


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
        repr(value) for name, value in vars(module).items() if name.isupper() and isinstance(value, int | float)
    ]
    digest.update(" ".join([__version__, _compiler_digest(), *constants, *map(_fingerprint, sorted(callees))]).encode())
    return digest.hexdigest()[:16]


@cache
def _compiler_digest() -> str:
    """How kernels are compiled decides the last bit of their results."""
    files = ("jit.py", "jit_compiler.py") if _compilers() else ("jit.py",)
    return hashlib.sha256(b"".join((PACKAGE / name).read_bytes() for name in files)).hexdigest()
