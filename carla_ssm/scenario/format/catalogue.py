"""Finding scenario files, by path or by the name that they ship under."""

from pathlib import Path

from carla_ssm.errors import InputError
from carla_ssm.paths import shipped
from carla_ssm.scenario.format.section import suggestion

OPENSCENARIO = ".xosc"
SUFFIXES = (".yaml", ".yml", OPENSCENARIO)


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # A name too long for the system.
        return False


def files_in(folder: Path) -> dict[str, Path]:
    """By name: the path inside the folder, without its suffix. Hidden files and folders are passed over."""
    files = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.suffix.lower() in SUFFIXES)
    visible = (path for path in files if not any(part.startswith(".") for part in path.parts))
    named: dict[str, Path] = {}
    for path in visible:
        name = path.with_suffix("").as_posix()
        named[path.as_posix() if name in named else name] = folder / path
    return named


def shipped_scenarios() -> dict[str, Path]:
    return files_in(shipped("scenarios"))


def find_scenarios(reference: str | Path) -> dict[str, Path]:
    """One file or every file in a folder, by name. The user's own come before those that ship."""
    path = Path(reference)
    for file in (path, *(Path(f"{path}{suffix}") for suffix in SUFFIXES)):
        if is_file(file):
            return {file.stem: file}
    if path.is_dir() and (own := files_in(path)):
        return own
    wanted = str(reference).replace("\\", "/").strip("/").lower().removesuffix(".yaml")
    known = shipped_scenarios()
    if found := {name: file for name, file in known.items() if f"{name}/".startswith(f"{wanted}/")}:
        return found
    if path.is_dir():
        raise InputError(f"the folder {reference} holds no .yaml files, and no .xosc")
    endings = [name for name in known if name.endswith(f"/{wanted}")]
    suites = sorted({name.partition("/")[0] for name in known})
    hint = suggestion(endings[0] if endings else wanted, [*suites, *known])
    if not hint.endswith("?"):
        hint = "`carla-ssm list` shows those that ship"
    raise InputError(f"there is no scenario or suite {reference}; {hint}")
