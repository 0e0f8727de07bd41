"""The outcome of a run, and of each expectation."""

from collections.abc import Sequence
from typing import Any, Literal

from carla_ssm.testing.measuring.measures import JsonModel, Measures

Status = Literal["pass", "fail", "error", "invalid"]


class Check(JsonModel):
    """One expectation, with what was measured for it."""

    name: str  # the expectation's key, or the name of the user's function
    limit: float
    value: float
    margin: float  # how far inside the limit; negative beyond it
    passed: bool
    text: str


class Verdict(JsonModel):
    """The outcome of one run: whether it `passed`, its `checks` and its `measures`. It is true if it passed.

    With an `error`, the run does not count. If it is also `invalid`, the fault is the test's and not the controller's.
    `took_place` is false if what was to be tested never happened, and `skipped` says what was not judged.
    """

    passed: bool
    checks: tuple[Check, ...] = ()
    measures: Measures | None = None
    error: str = ""  # the controller failed, the run was cut short or not all seen, or the test is invalid
    invalid: bool = False
    note: str = ""  # what a reader of a pass should know
    took_place: bool = True
    skipped: tuple[str, ...] = ()

    @classmethod
    def of(cls, checks: Sequence[Check], measures: Measures | None = None, error: str = "") -> "Verdict":
        passed = not error and all(check.passed for check in checks)
        return cls(passed=passed, checks=tuple(checks), measures=measures, error=error)

    def without_test(self, reason: str, invalid: bool = False) -> "Verdict":
        # No pass, since the test did not take place. It is `invalid` if no controller could have changed that.
        error = reason if invalid else f"the test did not take place: {reason}"
        return self.model_copy(update={"passed": False, "took_place": False, "invalid": invalid, "error": error})

    def skipping(self, *reasons: str) -> "Verdict":
        # With more that was not judged, each in a sentence.
        return self.model_copy(update={"skipped": (*self.skipped, *reasons)})

    @property
    def status(self) -> Status:
        """One of pass, fail, error and invalid."""
        if self.passed:
            return "pass"
        if self.invalid:
            return "invalid"
        return "error" if self.error else "fail"

    @property
    def reason(self) -> str:
        """Why it failed, or nothing."""
        if self.invalid:
            return f"invalid: {self.error}"
        return "; ".join(filter(None, (self.error, *(check.text for check in self.checks if not check.passed))))

    def stored(self) -> dict[str, Any]:
        return self.model_dump(include=set(Verdict.model_fields))

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        lines = [{"pass": "PASSED", "invalid": "INVALID"}.get(self.status, "FAILED")]
        lines += [f"  {remark}" for remark in (self.error, self.note) if remark]
        lines += [f"  {'pass' if check.passed else 'FAIL'}  {check.text}" for check in self.checks]
        lines += [f"  skip  {reason}" for reason in self.skipped]
        return "\n".join(lines)
