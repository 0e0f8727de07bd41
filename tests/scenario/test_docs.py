"""The examples in docs/scenarios.md and docs/testing.md, run as they stand."""

import re
import shlex
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"


@pytest.mark.parametrize("page", ["scenarios.md", "testing.md"])
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text = (DOCS / page).read_text(encoding="utf-8")
    ran = 0
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if named := re.match(r"# (\S+)\n", code):
            (tmp_path / named[1]).write_text(code, encoding="utf-8")
        elif language == "sh":
            done = cli(*shlex.split(code)[1:])
            assert done.returncode == 0, done.stdout + done.stderr
            ran += 1
        elif language == "python":
            exec(code, names := {})
            for name in (name for name in list(names) if name.startswith("test_")):
                names[name]()
            ran += 1
    assert ran >= 2
    assert (tmp_path / "junit.xml").exists() == (page == "testing.md")
