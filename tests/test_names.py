"""One thing has one name, so that a search for it finds one definition."""

import ast
from collections import defaultdict

from carla_ssm.paths import PACKAGE


def classes_and_dtypes(path):
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("np.dtype("):
            yield ast.unparse(node.targets[0])


def test_no_class_or_dtype_name_is_defined_twice():
    homes = defaultdict(list)
    for path in PACKAGE.rglob("*.py"):
        for name in classes_and_dtypes(path):
            homes[name].append(path.name)
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
