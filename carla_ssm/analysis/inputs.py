"""Which files and run folders are meant by the paths that were given."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.runlog.info import read_info
from carla_ssm.runlog.runs import DESIGN, JOURNAL, POOLED_TABLES, SET_ASIDE, is_run_folder
from carla_ssm.sources.files import companions, is_table
from carla_ssm.textfiles import natural_order

_NOT_DATA = re.compile(
    r"(?i)(readme|licen[cs]e|thumbs\.db|desktop\.ini).*|log_map_archive_.*\.json|.*(tracks|recording)meta\.csv"
    r"|.*\.(net|rou|add|trips)\.xml(\.gz)?"
    r"|.*\.(xodr|osm|xosc|sumocfg|ya?ml|toml|py|pyc|sh|ipynb|md|rst|pdf|html?|png|jpe?g|gif|svg|mp4|avi)"
)


class Inputs(NamedTuple):
    paths: list[Path]
    passed_over: list[Path]  # in the folders: maps, pictures and the like, and runs that were made from other inputs


def is_many(paths: Sequence[Path]) -> bool:
    return len(paths) != 1 or (paths[0].is_dir() and not is_run_folder(paths[0]))


def find_inputs(paths: Sequence[Path], excluded: Iterable[Path | None] = ()) -> Inputs:
    """Folders are searched to any depth. A file that is named is always an input, and none is one twice."""
    skipped = {path.resolve() for path in excluded if path}
    found: dict[Path, Path] = {}
    passed_over = []
    for path in paths:
        if not is_many([path]):
            path = path.parent if path.name == "run.json" else path
            found.setdefault(path.resolve(), path)
            continue
        for each in _walk(path, skipped):
            if _is_not_data(each):
                passed_over.append(each)
            else:
                found.setdefault(each.resolve(), each)
    for path in list(found.values()):
        for companion in _companions(path):
            found.pop(companion.resolve(), None)  # It is read with its file.
    passed_over += [found.pop(key) for key, path in list(found.items()) if path not in paths and _origin(path) in found]
    if not found:
        raise InputError(f"found no recording, trajectory file or run folder in {', '.join(map(str, paths))}")
    return Inputs(list(found.values()), passed_over)


def _walk(folder: Path, skipped: set[Path]) -> Iterator[Path]:
    skipped.add(folder.resolve())  # A link may lead back to it.
    try:
        names = sorted((path.name for path in folder.iterdir()), key=natural_order)
    except OSError:
        yield folder  # It becomes a row with its reason.
        return
    left_out = [DESIGN, *(POOLED_TABLES if JOURNAL in names else ())]
    if (folder.absolute().parent / DESIGN).is_file():
        left_out += SET_ASIDE
    for name in names:
        path = folder / name
        if name.startswith((".", "__")) or path.resolve() in skipped or name in left_out:
            continue
        if is_many([path]):
            yield from _walk(path, skipped)
        else:
            yield path


def _is_not_data(path: Path) -> bool:
    """Reading a pipe or a device might never end."""
    if path.is_file():
        return bool(_NOT_DATA.fullmatch(path.name))
    return path.exists() and not path.is_dir()


def _origin(path: Path) -> Path | None:
    """The input that a run was made from. The two together would count the same drive twice."""
    with suppress(InputError, KeyError, ValueError):
        origin = Path(str(read_info(path).source["path"])).resolve()
        return None if origin == path.resolve() else origin
    return None


def _companions(path: Path) -> list[Path]:
    with suppress(InputError):
        return companions(path) if is_table(path) else []
    return []
