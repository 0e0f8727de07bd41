"""The examples of the README and the manual run, and every link leads somewhere."""

import re
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import pytest

import carla_ssm as ssm
from carla_ssm.risk.alerts.policy import POLICIES, SETTINGS
from carla_ssm.risk.conflicts.criteria import Criteria, criteria_setting
from tools import make_api_reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/method.md", "docs/maps.md", "docs/alerts.md", "docs/signals.md", "docs/extending.md"]
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = blocks(page, "python")
    assert examples
    exec("\n".join(examples), {})


def test_the_settings_shown_are_the_policies():
    rows = re.findall(r"^\| `(\w+)` \| ([\d.]+) \| ([\d.]*) ?\|", (ROOT / "docs/alerts.md").read_text("utf-8"), re.M)
    shown = {name: [float(human), float(automated or human)] for name, human, automated in rows}
    assert shown == {name: [getattr(POLICIES[each], name) for each in ("human", "automated")] for name in SETTINGS}


def test_the_criteria_shown_are_the_default(tmp_path):
    (shown,) = blocks("docs/measures.md", "yaml")
    (tmp_path / "criteria.yaml").write_text(shown, encoding="utf-8")
    assert criteria_setting(tmp_path / "criteria.yaml") == asdict(Criteria())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_reference_is_what_the_docstrings_say():
    assert make_api_reference.PAGE.read_text(encoding="utf-8") == make_api_reference.render()


def test_every_exported_name_exists_and_importing_is_light():
    assert all(callable(getattr(ssm, name)) for name in ssm.__all__)
    script = "import sys, carla_ssm.cli; print(*{'carla', 'pygame', 'numba', 'numpy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "\n"
