"""Writes docs/api.md from the docstrings: `python tools/make_api_reference.py`."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import carla_ssm

PAGE = Path(__file__).resolve().parents[1] / "docs" / "api.md"
WIDTH = 110  # characters, beyond which a signature takes a line for each argument
PUBLIC = {
    "carla_ssm": [*carla_ssm.__all__, "Env"],
    "carla_ssm.scenario": ["load_scenario", "open_simulation"],
    "carla_ssm.hud": ["Painter"],
    "carla_ssm.risk.conventional": ["ttc", "rcri", "delta_v"],
    "carla_ssm.contact.sextic": ["sextic_contact"],
    "carla_ssm.adas.braking": ["EmergencyBrake"],
    "carla_ssm.attachment": ["Attachment"],
    "carla_ssm.runlog": ["Run"],
    "carla_ssm.comparison.runs": ["Runs"],
    "carla_ssm.testing": ["Verdict"],
}
# Members without a docstring are left out, and so are these, which only the package itself needs.
INTERNAL = {"discard", "is_complete", "keeping", "knots", "lane_indices_within", "lanes_within", "road_number"}
INTERNAL |= {"frenet_rows", "steepest", "store_verdict", "to_frenets", "weights"}
INTRODUCTION = """# API reference

`python tools/make_api_reference.py` writes this page from the docstrings. The examples in this manual begin with
`import carla_ssm as ssm`. Everything is SI, radians and right-handed. The [glossary](glossary.md) has the terms.
"""


def render() -> str:
    paragraphs = [INTRODUCTION.strip()]
    for module, names in PUBLIC.items():
        paragraphs.append(f"## `{module}`")
        if module == "carla_ssm":
            paragraphs.append(textwrap.fill(", ".join(f"[{name}](#{name.lower()})" for name in names), 120))
        for name in names:
            paragraphs += entry(name, getattr(import_module(module), name))
    return "\n\n".join(paragraphs) + "\n"


def entry(name: str, value: type) -> Iterator[str]:
    source = textwrap.dedent(inspect.getsource(value))
    node = ast.parse(source).body[0]
    assert isinstance(node, ast.ClassDef | ast.FunctionDef)
    yield f"### {name}"
    if isinstance(node, ast.FunctionDef):
        yield code(signature(name, node))
    elif declaration := class_declaration(name, node, source):
        yield code(declaration)
    if text := ast.get_docstring(node):
        yield escaped(text)
    if isinstance(node, ast.ClassDef) and (items := [member(method) for method in public_methods(node)]):
        yield "\n".join(items)


def class_declaration(name: str, node: ast.ClassDef, source: str) -> str:
    """The constructor's signature, or else the fields with the comments that give their units."""
    for statement in node.body:
        if isinstance(statement, ast.FunctionDef) and statement.name == "__init__":
            return signature(name, statement).removesuffix(" -> None")
    lines = source.splitlines()
    fields = [statement for statement in node.body if isinstance(statement, ast.AnnAssign)]
    shown = [line for field in fields for line in lines[field.lineno - 1 : field.end_lineno]]
    return "\n".join([f"class {name}:", *shown]) if shown else ""


def public_methods(node: ast.ClassDef) -> Iterator[ast.FunctionDef]:
    for statement in node.body:
        if not isinstance(statement, ast.FunctionDef) or statement.name.startswith("_"):
            continue
        if ast.get_docstring(statement) and statement.name not in INTERNAL:
            yield statement


def member(method: ast.FunctionDef) -> str:
    is_property = any("property" in ast.unparse(decorator) for decorator in method.decorator_list)
    heading = method.name if is_property else f"{method.name}({', '.join(arguments(method, annotated=False))})"
    text = " ".join(escaped(ast.get_docstring(method) or "").split())
    return textwrap.fill(f"- `{heading}`: {text}", 120, subsequent_indent="  ", break_on_hyphens=False)


def signature(name: str, function: ast.FunctionDef) -> str:
    listed = arguments(function, annotated=True)
    returns = f" -> {ast.unparse(function.returns)}" if function.returns else ""
    returns = returns.replace("'", "")  # A forward reference is a string.
    line = f"{name}({', '.join(listed)}){returns}"
    if len(line) <= WIDTH:
        return line
    return "\n".join([f"{name}(", *(f"    {argument}," for argument in listed), f"){returns}"])


def arguments(function: ast.FunctionDef, annotated: bool) -> list[str]:
    given = function.args
    positional = given.posonlyargs + given.args
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults

    def written(argument: ast.arg, default: ast.expr | None = None) -> str:
        text = ast.unparse(argument) if annotated else argument.arg
        equals = " = " if annotated else "="
        return text if default is None else f"{text}{equals}{ast.unparse(default)}"

    listed = [written(*pair) for pair in zip(positional, defaults, strict=True) if pair[0].arg not in ("self", "cls")]
    if given.vararg or given.kwonlyargs:
        listed.append(f"*{written(given.vararg)}" if given.vararg else "*")
    listed += [written(*pair) for pair in zip(given.kwonlyargs, given.kw_defaults, strict=True)]
    if given.kwarg:
        listed.append(f"**{written(given.kwarg)}")
    return listed


def code(text: str) -> str:
    return f"```text\n{text}\n```"


def escaped(text: str) -> str:
    """Two of t_c* in one paragraph would otherwise put what is between them in italics."""
    return re.sub(r"t_c\*", r"t_c\\*", text)


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
