"""A suite's result as JUnit XML, for CI servers."""

import itertools
import re
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from carla_ssm.runlog.folder import replace_file, reporting_failure
from carla_ssm.testing.suite.results import CaseResult, SuiteResult, describe_point
from carla_ssm.testing.verdict import Verdict

_NOT_XML = re.compile("[^\t\n\u0020-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_junit(result: SuiteResult, path: Path) -> None:
    """A test suite for each scenario, and a test case for each point on its grid."""
    root = Element("testsuites", name=_text(result.suite))
    for scenario, cases in itertools.groupby(result.cases, lambda case: case.scenario):
        suite = SubElement(root, "testsuite", name=_text(scenario))
        for case in cases:
            _add_case(suite, case, result.excuses(case))
        _count(suite)
    _count(root)
    indent(root)
    with reporting_failure(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")


def _count(element: Element) -> None:
    for name, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        element.set(name, str(len(list(element.iter(tag)))))


def _add_case(suite: Element, case: CaseResult, is_known: bool) -> None:
    name = describe_point(case.parameters, case.units) or case.scenario
    element = SubElement(suite, "testcase", classname=_text(case.scenario), name=_text(name), time="0")
    if is_known:
        SubElement(element, "skipped", message=_text(f"it fails, as in the baseline: {case.reason}"))
    elif not case.passed:
        failure = SubElement(
            element, "failure", message=_text(case.reason), type="error" if case.error else "expectation"
        )
        lines = [case.reason]
        if case.command:
            lines.append(f"Repeat: {case.command}")
        if case.run:
            lines.append(f"Run folder: {case.run}")
        failure.text = _text("\n".join(lines))
    elif not case.checks:
        SubElement(element, "skipped", message="the scenario expects nothing")
    SubElement(element, "system-out").text = _text(Verdict.__str__(case))


def _text(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)
