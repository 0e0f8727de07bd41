"""Loading a user's class, named on the command line as FILE.py:CLASS or package.module:CLASS."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from carla_ssm.errors import InputError


def load_class(reference: str) -> Any:
    """This runs the user's code, so a reference must come from the user's own arguments, never from a data file."""
    place, _, name = reference.rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(f"{reference!r} names no class: write FILE.py:CLASS or package.module:CLASS")
    if place.endswith(".py") and not Path(place).is_file():
        raise InputError(f"there is no file {place}")
    try:
        module = _import_file(Path(place).resolve()) if place.endswith(".py") else _import_module(place)
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {place} failed: {type(error).__name__}: {error}") from error
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        raise InputError(f"{place} has no {name}; it defines {', '.join(classes) or 'nothing'}")
    return getattr(module, name)


def _import_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"carla_ssm_user_{path.stem}", path)
    assert spec and spec.loader  # True of every .py file.
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    _search_also(path.parent)  # The file may import its neighbours.
    spec.loader.exec_module(module)
    return module


def _import_module(name: str) -> ModuleType:
    _search_also(Path.cwd())  # `python` looks there, but an installed command does not.
    return importlib.import_module(name)


def _search_also(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
