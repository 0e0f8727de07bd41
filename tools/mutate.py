"""Break the code one small change at a time, and list the changes that no test notices.

python tools/mutate.py policy|contact [--sample N]. It works on a copy, and never touches the checkout.
"""

import argparse
import ast
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
TARGETS = {
    "policy": (["risk/alerts/rules.py", "risk/alerts/alert.py"], ["tests/risk/alerts/test_rules.py"]),
    "contact": (
        ["contact/bodies.py", "contact/tracks.py"],
        [
            "tests/contact/test_bodies.py",
            "tests/contact/test_cases.py",
            "tests/contact/test_contact.py",
            "-k",
            "not road_edges",
        ],
    ),
}
SWAPS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.USub: ast.UAdd,
}
NAMES = {"min": "max", "max": "min", "abs": "float"}
TIMEOUT = 180  # s; a mutant may loop for ever


class Mutant(NamedTuple):
    file: str
    line: int
    change: str
    source: str


def mutants(file: str) -> Iterator[Mutant]:
    source = (ROOT / "carla_ssm" / file).read_text(encoding="utf-8")
    for index in range(len(_nodes(ast.parse(source)))):
        tree = ast.parse(source)
        node = _nodes(tree)[index]
        before = ast.unparse(node)
        if _mutate(node):
            yield Mutant(file, node.lineno, f"{before}  ->  {ast.unparse(node)}", ast.unparse(tree))


def _nodes(tree: ast.AST) -> list[ast.AST]:
    bodies = [line for each in ast.walk(tree) if isinstance(each, ast.FunctionDef) for line in each.body]
    return list({id(node): node for line in bodies for node in ast.walk(line)}.values())


def _mutate(node: ast.AST) -> bool:
    if isinstance(node, ast.BinOp | ast.BoolOp | ast.UnaryOp | ast.AugAssign) and type(node.op) in SWAPS:
        node.op = SWAPS[type(node.op)]()
    elif isinstance(node, ast.Compare) and type(node.ops[0]) in SWAPS:
        node.ops[0] = SWAPS[type(node.ops[0])]()
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in NAMES:
        node.func.id = NAMES[node.func.id]
    else:
        return False
    return True


def tests_pass(copy: Path, tests: list[str]) -> bool:
    environment = {
        **os.environ,
        "PYTHONPATH": str(copy),
        "CARLA_SSM_CACHE": str(copy / "cache"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    try:
        command = [sys.executable, "-m", "pytest", "-x", "-q", "-p", "no:cacheprovider", *tests]
        return subprocess.run(command, cwd=copy, env=environment, capture_output=True, timeout=TIMEOUT).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def survives(mutant: Mutant, copy: Path, tests: list[str]) -> bool:
    path = copy / "carla_ssm" / mutant.file
    path.write_text(mutant.source, encoding="utf-8")
    try:
        return tests_pass(copy, tests)
    finally:
        shutil.copy(ROOT / "carla_ssm" / mutant.file, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--sample", type=int, help="try only so many, chosen at random")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    files, tests = TARGETS[given.target]
    every = [mutant for file in files for mutant in mutants(file)]
    chosen = random.Random(given.seed).sample(every, min(given.sample or len(every), len(every)))
    survivors = 0
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "copy")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "runs", "__pycache__"))
        if not tests_pass(copy, tests):
            sys.exit("the tests fail before anything is changed")
        for mutant in chosen:
            if survives(mutant, copy, tests):
                survivors += 1
                print(f"{mutant.file}:{mutant.line}: {mutant.change}", flush=True)
    print(f"{survivors} survived of {len(chosen)} tried, out of {len(every)}")


if __name__ == "__main__":
    main()
