"""What the doctor finds, on the console and in a file that can be sent with a bug report."""

import json
import math
import platform
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from carla_ssm import __version__


class Finding(NamedTuple):
    what: str
    error: float  # its size; nan if it could not be measured
    limit: float
    unit: str
    needed: bool = True

    @property
    def passed(self) -> bool:
        return self.error <= self.limit or (math.isnan(self.error) and not self.needed)

    def __str__(self) -> str:
        if math.isnan(self.error):
            return f"{'skip' if self.passed else 'FAIL'}  {self.what:<48}not measured"
        verdict = "ok  " if self.passed else "FAIL"
        return f"{verdict}  {self.what:<48}{self.error:7.3f} {self.unit:<5}(limit {self.limit:g})"


def write_findings(path: Path, lines: Sequence[str | Finding], error: str = "") -> None:
    """As JSON. `error` is why the examination ended early, if it did."""
    findings = [line for line in lines if isinstance(line, Finding)]
    report = {
        "carla_ssm": __version__,
        "python": platform.python_version(),
        "system": platform.platform(),
        "passed": not error and all(finding.passed for finding in findings),
        "error": error,
        "notes": [line for line in lines if isinstance(line, str)],
        "findings": [
            {**each._asdict(), "error": each.error if math.isfinite(each.error) else None, "passed": each.passed}
            for each in findings
        ],
    }
    path.write_text(json.dumps(report, indent=2) + "\n", encoding="utf-8")
