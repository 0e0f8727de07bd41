"""A suite, from its files to its result."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from carla_ssm.adas import Factory
from carla_ssm.errors import InputError
from carla_ssm.pool import Pool, ProcessPool, check_jobs, open_pool
from carla_ssm.runlog.runs import RESULTS
from carla_ssm.scenario.format.template import Overrides, Reference
from carla_ssm.testing.harness import START_FACTOR
from carla_ssm.testing.junit import begin_junit
from carla_ssm.testing.own_checks import load_checks
from carla_ssm.testing.rating.scorer import Scorer
from carla_ssm.testing.setup import Setup, reference_to
from carla_ssm.testing.suite.against import Comparison, compare, split_setup
from carla_ssm.testing.suite.baseline import regressions, shrunk_margins
from carla_ssm.testing.suite.cases import OF_CONTROLLER, Case, make_cases, references
from carla_ssm.testing.suite.job import CaseJob, Server
from carla_ssm.testing.suite.journal import SuiteJournal
from carla_ssm.testing.suite.refusals import Refusals, refusal
from carla_ssm.testing.suite.repeat import repeat_command
from carla_ssm.testing.suite.results import (
    CaseResult,
    SampledScenario,
    SuiteResult,
    describe_point,
    load_results,
    total_injury_risk,
)
from carla_ssm.testing.suite.sampling import Sampling, sampled_templates, sampling_of
from carla_ssm.testing.verdict import Verdict

Report = Callable[[CaseResult, bool], None]

FREEZE_GRACE = 10.0  # s beyond a controller's longest time limit, after which its worker is ended


@dataclass(frozen=True)
class Workers:
    """Where cases run. With `jobs` left at None they run in this process."""

    jobs: int | None = None
    servers: Sequence[str] = ()  # HOST:PORT of CARLA servers, a worker for each
    scheduler: str | None = None  # Dask's address

    def check(self, setup: Setup) -> None:
        check_jobs(self.jobs)
        if self.servers and setup.sim != "carla":
            raise InputError("--server names CARLA servers, so it needs --sim carla")
        if setup.sim == "carla" and (self.scheduler or (self.jobs or 1) > max(len(self._servers(setup)), 1)):
            raise InputError("a CARLA server runs one case at a time: give a --server HOST:PORT for each worker")

    def open(self, setup: Setup) -> Pool:
        freeze_timeout = setup.step_timeout and START_FACTOR * setup.step_timeout + FREEZE_GRACE
        if setup.sim == "carla" and (self.jobs or self.servers):
            return ProcessPool(self._servers(setup) or [Server(setup.host, setup.port)], freeze_timeout)
        return open_pool(self.jobs, self.scheduler, freeze_timeout)

    def on_first_server(self, setup: Setup) -> Setup:
        servers = self._servers(setup)
        return replace(setup, host=servers[0].host, port=servers[0].port) if servers else setup

    def _servers(self, setup: Setup) -> list[Server]:
        servers = []
        for address in (part.strip() for entry in self.servers for part in entry.split(",")):
            with_port = address if ":" in address else f"{address}:{setup.port}"
            host, _, port = with_port.rpartition(":")
            if not host or not port.isdecimal() or not 0 < int(port) < 65536:
                raise InputError(f"a server is HOST:PORT, not {address!r}")
            servers.append(Server(host, int(port)))
        return list(dict.fromkeys(servers))


class Suite:
    """Making one checks every case, the controller and the baseline; nothing has been written yet."""

    def __init__(
        self,
        suite: Reference | Sequence[Reference],
        setup: Setup,
        overrides: Overrides,
        workers: Workers,
        baseline: str | Path | None = None,
        out: str | Path | None = None,
        sampling: Sampling | None = None,
        min_points: float | None = None,
        against: str | Factory | None = None,
    ) -> None:
        workers.check(setup)
        load_checks(setup.checks)
        if baseline and out and Path(baseline).resolve() in (Path(out).resolve(), Path(out, RESULTS).resolve()):
            raise InputError(f"this would replace its own baseline, and then pass when repeated: move it out of {out}")
        if sampling and min_points is not None:
            raise InputError("points come from a protocol's grids, so --min-points cannot go with --vary")
        self._refusals = Refusals()
        self._sampled = sampled_templates(suite, overrides, sampling, self._refusals) if sampling else []
        self._cases = [case for each in self._sampled for case in each.first_cases]
        if not sampling:
            self._cases = make_cases(suite, overrides, self._refusals)
        if not self._cases and (overrides or sampling):  # Then the command is the likelier cause.
            raise next(iter(self._refusals.errors.values()))
        self.size = sampling.samples * len(self._sampled) if sampling else len(self._cases)
        self.notes = list(dict.fromkeys(note for case in self._cases for note in case.scenario.notes))
        self._setup = setup
        self._against = against
        self._workers = workers
        self.name = " ".join("scenario" if isinstance(each, Mapping) else str(each) for each in references(suite))
        self._check_controllers()
        self._files: dict[str, set[Path]] = defaultdict(set)  # Files that share a name are told apart by their paths.
        for case in self._cases:
            self._files[case.scenario.name].update(filter(None, [case.template.path]))
        self._scorer = Scorer([case.template for case in self._cases], overrides, min_points)
        self._baseline = None if baseline is None else load_results(baseline)

    def run(self, journal: SuiteJournal | None = None, report: Report = lambda *_: None) -> SuiteResult:
        """`report` hears of each case, and whether it was finished in an earlier attempt."""
        with closing(journal) if journal else nullcontext(), closing(self._workers.open(self._setup)) as pool:
            run_cases = partial(self._run_cases, pool, journal, report)
            found = [each.run(run_cases) for each in self._sampled]
            cases = [case for results, _ in found for case in results] or run_cases(self._cases)
            whole = self._whole([*cases, *self._refused_files()], [summary for _, summary in found])
            self._scorer.apply(whole, {self._scenario_name(case): case.template for case in self._cases})
            whole.passed &= not whole.has_refusals
            if journal:
                journal.finish(whole)
        return whole

    def _check_controllers(self) -> None:
        for case in (case for each in self._sampled for case in each.extreme_cases):
            try:
                self._check_parameters(case)
            except InputError as error:
                if not any(key.startswith(OF_CONTROLLER) for key in case.point):
                    raise
                raise InputError(f"{error} (--vary reaches {describe_point(case.point, {})})") from None
        for case in {self._setup.controller or case.scenario.controller: case for case in self._cases}.values():
            self._check_parameters(case)

    def _check_parameters(self, case: Case) -> None:
        for setup in self._setups(case):
            setup.factory(case.scenario)

    def _setups(self, case: Case) -> list[Setup]:
        """One for each run of the case, that of the controller under test first."""
        return split_setup(case.setup(self._setup), self._against)

    def _run_cases(
        self, pool: Pool, journal: SuiteJournal | None, report: Report, cases: Sequence[Case]
    ) -> list[CaseResult]:
        """Each controller has a job of its own, so that one that crashes its process cannot fail the other."""
        sides = 1 if self._against is None else 2
        runs = [(case, setup) for case in cases for setup in self._setups(case)]
        may_refuse = self._refusals.has_several_files
        jobs = [
            CaseJob(number, case.scenario, _portable(setup), bool(journal) and number % sides == 0, may_refuse)
            for number, (case, setup) in enumerate(runs)
        ]
        results: dict[int, CaseResult] = {}

        def finish(number: int, result: CaseResult, is_earlier: bool) -> None:
            results[number] = result
            first = number - number % sides
            if sides == 1:
                report(result, is_earlier)
            elif first in results and first + 1 in results:
                results[first].against = Verdict(**results[first + 1].stored())
                report(results[first], is_earlier)

        for job in jobs:
            if journal and (earlier := journal.finished(job)) is not None:
                finish(job.number, self._result(cases[job.number // sides], earlier, earlier.run), True)
        for outcome in pool.run([job for job in jobs if job.number not in results]):
            result = self._result(cases[outcome.number // sides], outcome.verdict)
            result.refused = outcome.is_refused
            result.set_seconds(outcome.seconds)
            if journal and not result.refused:  # A suite that is resumed tries it again.
                journal.record(jobs[outcome.number], result, outcome)
            finish(outcome.number, result, False)
        return [results[job.number] for job in jobs[::sides]]

    def _refused_files(self) -> list[CaseResult]:
        cases = []
        for (name, path), error in self._refusals.errors.items():
            shown = str(path) if name in self._files else name
            cases.append(CaseResult(**refusal(error).stored(), scenario=shown, parameters={}, units={}, refused=True))
        return cases

    def _scenario_name(self, case: Case) -> str:
        return str(case.template.path) if len(self._files[case.scenario.name]) > 1 else case.scenario.name

    def _result(self, case: Case, verdict: Verdict, run: str | None = None) -> CaseResult:
        units = {key: unit for key in case.point if (unit := case.template.unit(key))}
        name = self._scenario_name(case)
        command = repeat_command(case, self._workers.on_first_server(self._setups(case)[0]))
        return CaseResult(
            **verdict.stored(), scenario=name, parameters=dict(case.point), units=units, command=command, run=run
        )

    def _whole(self, cases: list[CaseResult], sampled: list[SampledScenario]) -> SuiteResult:
        worse = None if self._baseline is None else regressions(cases, self._baseline)
        own = ", ".join(dict.fromkeys(case.scenario.controller for case in self._cases))
        return SuiteResult(
            suite=self.name,
            controller=self._setup.controller_name or own,
            sim=self._setup.sim,
            passed=all(cases) if worse is None else not worse,
            regressions=worse,
            shrunk_margins=None if self._baseline is None else shrunk_margins(cases, self._baseline),
            sampled=sampled,
            against=self._comparison(cases, sampled),
            injuries=total_injury_risk(cases),
            cases=cases,
        )

    def _comparison(self, cases: list[CaseResult], sampled: list[SampledScenario]) -> Comparison | None:
        if self._against is None:
            return None
        pairs = [case.pair for case in cases if case.pair]
        return compare(reference_to(self._against), pairs, are_chosen=any(each.method != "sobol" for each in sampled))


def _portable(setup: Setup) -> Setup:
    """With the user's files as absolute paths, since a worker may be in another folder."""
    return setup.with_files({name: str(Path(name).absolute()) for name in setup.files()})


def run_suite(
    suite: Reference | Sequence[Reference],
    controller: str | Factory | None = None,
    *,
    overrides: Overrides | None = None,
    parameters: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    junit: str | Path | None = None,
    baseline: str | Path | None = None,
    jobs: int = 1,
    servers: Sequence[str] = (),
    scheduler: str | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    worst: bool = False,
    min_points: float | None = None,
    against: str | Factory | None = None,
    **options: Any,
) -> SuiteResult:
    """Run scenarios over their parameter grids and judge every case, as `carla-ssm test` does.

    `suite` is a shipped name, a file, a folder or a dict, or a list of them. In `overrides`, a list replaces or adds
    an axis of the grid. `out` is a folder for the results, in which a stopped suite resumes; `junit` is a file for
    JUnit XML; and with `baseline`, an earlier results.json, only a regression fails. A suite that gives points passes
    on them alone if you give `min_points`. See the result's `rating` and `sheets`.

    With `vary`, such as `{"speed": (10, 80)}`, so many `samples` are drawn from the ranges in place of each grid, by
    the `seed`. They are spread evenly or, with `worst`, chosen to find the worst case. See the result's `sampled`.
    A law may stand for a range, as in `("lognormal", 1.2, 0.3)`, with its mean and standard deviation.

    `against` is a second controller, with which each case is run too. See the `against` of the result and its cases.

    One job runs in this process. More `jobs`, CARLA `servers` (HOST:PORT) or a Dask `scheduler` spread the cases.
    The other arguments are those of `run_scenario`.
    """
    if junit:
        begin_junit(Path(junit))
    workers = Workers(None if jobs == 1 else jobs, servers, scheduler)
    setup = Setup(controller, parameters or {}, **options)
    sampling = sampling_of(vary, samples, seed, worst)
    prepared = Suite(suite, setup, overrides or {}, workers, baseline, out, sampling, min_points, against)
    result = prepared.run(None if out is None else SuiteJournal(out, prepared.name))
    if junit:
        result.write_junit(Path(junit))
    return result
