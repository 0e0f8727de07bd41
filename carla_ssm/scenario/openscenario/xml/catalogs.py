"""Finding the entries of catalogs."""

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from carla_ssm.errors import InputError
from carla_ssm.scenario.format.section import suggestion
from carla_ssm.scenario.openscenario.xml.tree import XmlFile, XmlNode, parse, read_file

MAX_FILES = 1000  # in one catalog folder


class Catalogs:
    """A catalog goes by its name, or by that of its file. A file that cannot be read only matters if it is missed."""

    def __init__(self, files: Iterable[XmlFile] = ()) -> None:
        self.used: dict[XmlFile, None] = {}
        self._files = list(files)
        self._problems: list[str] = []

    def add_folder(self, folder: Path) -> None:
        try:
            self._files += _read_folder(folder, _state(folder))
        except (InputError, OSError, ValueError) as error:
            self._problems.append(f"cannot read the folder {folder}: {getattr(error, 'strerror', None) or error}")

    def entry(self, catalog_name: str, entry_name: str) -> XmlNode:
        """It raises ValueError if there is none."""
        catalogs = self._catalogs()
        entries: dict[str, tuple[XmlFile, XmlNode]] = {}
        for file, catalog in catalogs:
            if catalog_name in (catalog.attributes.get("name"), Path(file.path).stem):
                entries |= {entry.attributes.get("name", ""): (file, entry) for entry in catalog.children}
        if entry_name in entries:
            file, entry = entries[entry_name]
            self.used[file] = None
            return entry
        if entries:
            raise ValueError(f"the catalog {catalog_name} has no entry {entry_name}; {suggestion(entry_name, entries)}")
        names = [catalog.attributes.get("name", "") for _, catalog in catalogs]
        hints = self._problems or [suggestion(catalog_name, names) if names else "name its folder in CatalogLocations"]
        raise ValueError(f"there is no catalog {catalog_name}; {hints[0]}")

    def _catalogs(self) -> list[tuple[XmlFile, XmlNode]]:
        catalogs = []
        for file in list(self._files):
            try:
                catalog = parse(file).find("Catalog")
            except InputError as error:
                self._problems.append(str(error))
                self._files.remove(file)
                continue
            if catalog:
                catalogs.append((file, catalog))
        return catalogs


def _state(folder: Path) -> tuple[tuple[Path, int, int], ...]:
    """Its files, each with the time of its last change and its size."""
    state = []
    for path in sorted(folder.iterdir()):
        with suppress(OSError):  # A link that leads nowhere.
            if path.suffix.lower() == ".xosc" and not path.name.startswith(".") and path.is_file():
                status = path.stat()
                state.append((path, status.st_mtime_ns, status.st_size))
    if len(state) > MAX_FILES:
        raise InputError(f"it has more than {MAX_FILES} files, which is the limit")
    return tuple(state)


@lru_cache(maxsize=64)
def _read_folder(_folder: Path, state: tuple[tuple[Path, int, int], ...]) -> list[XmlFile]:
    """The cases of a suite share their catalogs."""
    return [read_file(path) for path, _, _ in state]
