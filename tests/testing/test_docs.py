"""The examples of the pages on testing, run as they stand, after those of docs/testing.md have left their files."""

import re
import shlex
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import pytest

from carla_ssm.scenario import load_expectations

DOCS = Path(__file__).resolve().parents[2] / "docs"


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


NEEDS_TOOLS = pytest.mark.skipif(not (shutil.which("cc") and find_spec("gymnasium")), reason="needs cc and gymnasium")
PAGES = [("expectations.md", [0]), ("failures.md", [0, 1, 1]), pytest.param("stacks.md", [0], marks=NEEDS_TOOLS)]


@pytest.mark.parametrize(("page", "codes"), PAGES)
def test_examples_run(page, codes, cli, tmp_path):
    outputs = []
    for language, code in [blocks("testing.md")[0], *blocks(page)]:
        if named := re.match(r"(?:#|//) (\S+)\n", code):
            (tmp_path / named[1]).write_text(code, encoding="utf-8")
        elif language == "yaml":
            (tmp_path / "expect.yaml").write_text(code, encoding="utf-8")
            assert not load_expectations(tmp_path / "expect.yaml").is_empty
        elif language == "python":
            exec(code, {})
        elif language == "sh":
            for program, *arguments in map(shlex.split, code.splitlines()):
                if program == "cc":
                    subprocess.run(["cc", "-Wall", "-Werror", *arguments], cwd=tmp_path, check=True)
                else:
                    outputs.append(cli(*arguments))
    assert [done.returncode for done in outputs] == codes, [done.stderr for done in outputs]
    if page == "failures.md":
        assert f"`{outputs[0].stdout.partition(' (')[0]}`" in (DOCS / page).read_text(encoding="utf-8")
