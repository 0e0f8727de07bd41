"""A user's own code: loading a class named as FILE.py:CLASS or package.module:CLASS, and saying where it failed."""

import hashlib
import importlib
import importlib.util
import sys
import traceback
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.paths import PACKAGE

loaded_references: list[str] = []
_imported: dict[str, str] = {}  # the digest of each file of the user's that `load_class` has brought in


def load_class(reference: str) -> Any:
    """Import FILE.py:CLASS or package.module:CLASS.

    This runs the user's code, so a reference must come from the user's own arguments, never from a data file.
    """
    location, _, name = reference.rpartition(":")
    if not location or not name.isidentifier():
        raise InputError(f"{reference!r} names no class: write FILE.py:CLASS or package.module:CLASS")
    if location.endswith(".py") and not Path(location).is_file():
        raise InputError(f"there is no file {location}")
    loaded_references.append(reference)
    _forget_edited()
    before = own_modules()
    try:
        module = _import_file(Path(location).resolve()) if location.endswith(".py") else _import_module(location)
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {location} failed: {type(error).__name__}: {error}") from error
    finally:
        _imported.update({file: file_digest(file) for file in own_modules().keys() - before.keys()})
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        raise InputError(f"{location} has no {name}; it defines {', '.join(classes) or 'nothing'}")
    return getattr(module, name)


def describe_fault(error: BaseException) -> str:
    """An exception in one line, with the last line of the user's code that it passed, or else of any code but ours."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.endswith(".py")]
    theirs = [frame for frame in frames if _is_own(frame.filename)]
    theirs = theirs or [frame for frame in frames if PACKAGE not in Path(frame.filename).parents]
    location = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {str(error)[:500]}{location}"


def own_modules() -> dict[str, str]:
    """The user's files that have been imported, each with its module's name."""
    files = {getattr(module, "__dict__", {}).get("__file__"): name for name, module in list(sys.modules.items())}
    return {file: name for file, name in files.items() if file and _is_own(file)}


def file_digest(file: str) -> str:
    """Empty if it cannot be read."""
    with suppress(OSError):
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    return ""


def _forget_edited() -> None:
    """After an edit, a long-lived program such as a notebook must import the user's files again."""
    if any(file_digest(file) != digest for file, digest in _imported.items()):
        for file, name in own_modules().items():
            if file in _imported and file.endswith(".py"):
                del sys.modules[name]
        _imported.clear()


@cache
def _is_own(file: str) -> bool:
    """Whether it is outside Python, its installed packages and this one."""
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return not is_installed and {PACKAGE, Path(sys.prefix), Path(sys.base_prefix)}.isdisjoint(Path(file).parents)


def _import_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"carla_ssm_user_{path.stem}", path)
    assert spec and spec.loader  # True of every .py file.
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    _search_also(path.parent)  # The file may import its neighbours.
    spec.loader.exec_module(module)
    return module


def _import_module(name: str) -> ModuleType:
    _search_also(Path.cwd())  # `python` looks there, but an installed command does not.
    return importlib.import_module(name)


def _search_also(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
