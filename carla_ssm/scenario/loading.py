"""Opening what a user names: a scenario or a suite in either format, recorded runs, or a file of expectations."""

from collections.abc import Mapping
from pathlib import Path

from carla_ssm.documents import Document, plain_key, read_document
from carla_ssm.errors import InputError
from carla_ssm.runlog.runs import is_run_folder
from carla_ssm.scenario.format.catalogue import OPENSCENARIO, find_scenarios, is_file
from carla_ssm.scenario.format.expectations import Expectations
from carla_ssm.scenario.format.foreign import is_openscenario, refuse_foreign
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.format.section import validated
from carla_ssm.scenario.format.template import Overrides, Reference, Template, refuse_newer, spelling
from carla_ssm.scenario.openscenario.template import read_template
from carla_ssm.scenario.recorded.finding import find_recorded, is_recorded
from carla_ssm.scenario.recorded.template import RecordedTemplate


def load_templates(reference: Reference) -> list[Template]:
    if isinstance(reference, Mapping):
        return [Template("scenario", Document(reference, "scenario"))]
    files = find_playable(reference)
    templates = [template for name, path in files.items() if (template := template_of(name, path))]
    if not templates:
        raise only_catalogs(reference)
    return templates


def find_playable(reference: str | Path) -> dict[str, Path]:
    """Scenario files by name, or else recorded runs. The scenarios that were exported from runs do not count."""
    path = Path(reference)
    if is_file(path) and is_recorded(path):
        return find_recorded(path)
    try:
        files = find_scenarios(reference)
    except InputError:
        if recorded := find_recorded(path):
            return recorded
        raise
    is_exported = all(path in file.parents and any(map(is_run_folder, file.parents)) for file in files.values())
    return (is_exported and find_recorded(path)) or files


def only_catalogs(reference: object) -> InputError:
    return InputError(f"{reference} has only OpenSCENARIO catalogs: give a scenario that uses them")


def template_of(name: str, path: Path) -> Template | None:
    """None for a catalog."""
    if is_recorded(path):
        return RecordedTemplate.of(name, path)
    refuse_foreign(path)
    if path.suffix.lower() == OPENSCENARIO or is_openscenario(path):
        return read_template(name, path)
    return Template(name, read_document(path), path)


def load_template(reference: Reference) -> Template:
    templates = load_templates(reference)
    if len(templates) > 1:
        names = ", ".join(template.name for template in templates[:12])
        raise InputError(f"{reference} is a suite, for `carla-ssm test`. Name one of its scenarios: {names}")
    return templates[0]


def load_scenario(reference: Reference, overrides: Overrides | None = None) -> Scenario:
    """Read a scenario by its shipped name, by its path, or from a dict laid out as a file is.

    A run folder, a recorder file or a table is played again, with the keys `ego`, `map`, `from` and `to`.
    `overrides` gives other values to parameters, by name, and to keys, as in `{"monitor.solver": "linear"}`.
    """
    return load_template(reference).scenario(overrides)


def load_expectations(path: str | Path) -> Expectations:
    """Read a scenario file's `expect`, or a file of expectations alone."""
    document = read_document(Path(path))
    if not isinstance(document.data, dict):
        raise document.error((), "expectations are a YAML mapping, such as `collision: false`")
    refuse_newer(document)
    data = {key: value for key, value in document.data.items() if plain_key(key) != "format"}
    if spelling(data, "actors") in data:
        expect = load_scenario(path).expect
    elif (key := spelling(data, "expect")) in data and len(data) == 1:
        expect = validated(Expectations, data[key] or {}, document, (key,))
    else:
        expect = validated(Expectations, data, document)
    if expect.is_empty:
        raise document.error((), f"it expects nothing; give any of {', '.join(Expectations.model_fields)}")
    return expect
