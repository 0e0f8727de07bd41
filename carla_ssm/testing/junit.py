"""Verdicts as JUnit XML, for CI servers."""

import itertools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from carla_ssm.errors import InputError
from carla_ssm.runlog.folder import replace_file, reporting_failure
from carla_ssm.testing.verdict import Verdict

_NOT_XML = re.compile("[^\t\n\u0020-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


class JunitCase(NamedTuple):
    group: str  # neighbours of one group make a test suite
    name: str
    verdict: Verdict
    details: str = ""  # added to a failure's reason
    excuse: str = ""  # why its failure does not fail the suite
    worsening: str = ""  # how it is worse than in the baseline
    seconds: float = 0.0  # of wall time


def begin_junit(path: Path) -> None:
    """Write a failure that stands until the results replace it, so that a job that is killed leaves no earlier pass."""
    if path.is_dir():
        raise InputError(f"--junit takes a file, and {path} is a folder")
    unfinished = Verdict(passed=False, error="it did not finish")
    write_junit("carla-ssm", [JunitCase("carla-ssm", "the whole run", unfinished)], path)


def write_junit(name: str, cases: Iterable[JunitCase], path: Path) -> None:
    root = Element("testsuites", name=_text(name))
    for group, members in itertools.groupby(cases, lambda case: case.group):
        suite = SubElement(root, "testsuite", name=_text(group))
        for case in members:
            _add_case(suite, case)
        _count(suite)
    _count(root)
    indent(root)
    with reporting_failure(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")


def _count(element: Element) -> None:
    for name, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        element.set(name, str(len(list(element.iter(tag)))))
    element.set("time", f"{sum(float(case.attrib['time']) for case in element.iter('testcase')):.3f}")


def _add_case(suite: Element, case: JunitCase) -> None:
    verdict = case.verdict
    element = SubElement(
        suite, "testcase", classname=_text(case.group), name=_text(case.name), time=f"{case.seconds:.3f}"
    )
    if case.excuse:
        SubElement(element, "skipped", message=_text(f"{case.excuse}: {verdict.reason}"))
    elif not verdict.passed:
        kind = "expectation" if verdict.status == "fail" else verdict.status
        failure = SubElement(
            element, "error" if verdict.invalid else "failure", message=_text(verdict.reason), type=kind
        )
        failure.text = _text(f"{verdict.reason}\n{case.details}".strip())
    elif case.worsening:
        failure = SubElement(element, "failure", message=_text(case.worsening), type="regression")
        failure.text = _text(f"{case.worsening}\n{case.details}".strip())
    elif not verdict.checks:
        SubElement(element, "skipped", message="nothing is expected of it")
    SubElement(element, "system-out").text = _text(str(verdict))
    for number, reason in enumerate(verdict.skipped, start=1):
        name = _text(f"{case.name}: not judged ({number})")
        part = SubElement(suite, "testcase", classname=_text(case.group), name=name, time="0")
        SubElement(part, "skipped", message=_text(reason))


def _text(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)
