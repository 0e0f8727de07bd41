"""The page over many runs or a study, and the pages of the runs that it leads to."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from carla_ssm.comparison.collection import RunCollection
from carla_ssm.comparison.comparison import Difference, GroupComparison
from carla_ssm.comparison.design import Design
from carla_ssm.comparison.digest import MIN_BLOCK, WORST, RunDigest
from carla_ssm.comparison.groups import add_counts, distinct
from carla_ssm.comparison.measures import EXPOSURES, MEANS, RATES, SHARES, values_of
from carla_ssm.errors import InputError
from carla_ssm.report import pictures, words
from carla_ssm.report.findings import Findings, Headline
from carla_ssm.report.many.cautions import cautions
from carla_ssm.report.many.pictures import RADIUS, heat_maps, interval_chart
from carla_ssm.report.many.study import StudyFindings
from carla_ssm.report.page import render, saving_charts
from carla_ssm.report.runs import PicturedConflict, run_report
from carla_ssm.risk.conflicts.conflict import Conflict, severity
from carla_ssm.runlog import load_run
from carla_ssm.runlog.repeats import repeated

_MAX_COMPARED = 6  # groups. With more, each against whichever is first says little
_MAX_CHARTED = 60
_MAX_ROWS = 2000


class WorstMoment(NamedTuple):
    run: RunDigest
    pictured: PicturedConflict
    address: str  # of the same moment on its run's page


def many_report(paths: Sequence[Path], design: Design, beside: str) -> tuple[str, dict[str, str]]:
    """The page, and by file name the pages that it expects in the folder called `beside`."""
    collection = RunCollection.of(paths)
    comparison = GroupComparison(collection, design)
    groups = comparison.groups
    is_compared = len(comparison.tagged) <= _MAX_COMPARED or design.baseline is not None
    differences = comparison.differences if is_compared else []
    shares, rates, means = ([name for name in comparison.measures if name in kind] for kind in (SHARES, RATES, MEANS))
    is_charted = 1 < len(groups) <= _MAX_CHARTED
    charted = {"shares": shares, "rates": rates}
    pages: dict[str, str] = {}
    moments = list(_worst_moments(collection.runs, beside, pages))
    maps, more_maps = ([], 0) if collection.is_study else heat_maps(groups)
    html = render(
        "study.html" if collection.is_study else "many.html",
        title=" and ".join(path.resolve().name for path in paths[:3]) + (" and more" if len(paths) > 3 else ""),
        comparison=comparison,
        study=collection.is_study and StudyFindings(comparison),
        total=add_counts(run.counts for run in distinct(collection.runs)),
        headline=_headline(comparison, differences),
        cautions=list(cautions(comparison)),
        shares={measure: comparison.figures(measure) for measure in shares},
        rates={by: {event: comparison.figures(event, by) for event in rates} for by in EXPOSURES},
        means={measure: comparison.figures(measure) for measure in means},
        charts={name: is_charted and each and interval_chart(comparison, each, name) for name, each in charted.items()},
        differences=differences,
        types=[name for name, _ in sum((group.types for group in groups), Counter[str]()).most_common()],
        maps=maps,
        more_maps=more_maps,
        moments=moments,
        addresses={moment.run.folder: moment.address.partition("#")[0] for moment in moments},
        repeats=repeated({run.name: (run.drive, run.tags) for run in collection.runs}),
        values_of=values_of,
        radius=RADIUS,
        block=MIN_BLOCK,
        most_rows=_MAX_ROWS,
    )
    return html, pages


def _worst_moments(runs: Sequence[RunDigest], beside: str, pages: dict[str, str]) -> Iterator[WorstMoment]:
    """It adds their runs' pages to `pages`."""
    candidates = [(digest, rank, conflict) for digest in runs for rank, conflict in enumerate(digest.worst, 1)]
    firsts: dict[str, tuple[RunDigest, int, Conflict]] = {}
    for candidate in sorted(candidates, key=lambda each: severity(each[2])):
        firsts.setdefault(_likeness(candidate[0], candidate[2]), candidate)
    files: dict[Path, str] = {}
    for digest, rank, conflict in list(firsts.values())[:WORST]:
        run = load_run(digest.folder)
        file = files.setdefault(digest.folder, f"{len(files) + 1}-{digest.folder.resolve().name}.html")
        picture = None
        address = ""
        with suppress(InputError):  # Its scenes are damaged, but its tables still count.
            picture = pictures.moment(run, conflict)
            with saving_charts(None):
                pages[file] = pages.get(file) or run_report(run)
            address = f"{quote(f'{beside}/{file}', errors='replace')}#moment-{rank}"
        yield WorstMoment(digest, PicturedConflict.of(conflict, picture, Findings.of(run)), address)


def _likeness(run: RunDigest, conflict: Conflict) -> str:
    """The same for one moment in two runs, even if they differ elsewhere."""
    figures = (*(conflict.position or ()), conflict.min_t_c.value, conflict.pet.value, conflict.impact_speed)
    place = run.site if conflict.position else run.drive
    return f"{place} {conflict.kind} {conflict.outcome} {[round(each, 2) + 0.0 for each in figures]}"


def _headline(comparison: GroupComparison, differences: Sequence[Difference]) -> Headline:
    if real := [difference for difference in differences if difference.is_real]:
        names = list(dict.fromkeys(difference.group.name for difference in real))
        parts = [
            f"{name} has {words.joined([_phrase(each, comparison) for each in real if each.group.name == name])}."
            for name in names
        ]
        text = f"{words.joined(names)} {'differs' if len(names) == 1 else 'differ'} from {comparison.groups[0].name}"
        return Headline("wary", f"{text} by more than noise", " ".join(parts))
    if any(not math.isnan(difference.estimate.p) for difference in differences):
        return Headline("wary", "No difference beyond noise", "The intervals show how large one could still be.")
    if differences and any(map(comparison.is_one_person, comparison.tagged)):
        return Headline(
            "wary", "One participant gives no verdict", "The figures are shown, but it takes several people."
        )
    if differences:
        return Headline("wary", "No verdict", "There are too few distinct runs, or pairs of them, to tell.")
    return _overall_headline(comparison.collection)


def _overall_headline(collection: RunCollection) -> Headline:
    total = add_counts(run.counts for run in distinct(collection.runs))
    detail = f"{words.count(total.conflicts, 'conflict')} and {words.count(total.warnings, 'warning')} in all."
    if total.collisions or total.possible_collisions:
        return Headline("bad", words.collisions(total.collisions, total.possible_collisions), detail)
    if collection.missing or any(run.is_doubtful for run in collection.runs):
        return Headline("wary", "No collision was seen, but not all could be assessed", detail)
    return (
        Headline("wary", "No collision", detail)
        if total.conflicts or any(run.offences for run in collection.runs)
        else Headline("good", "No collision, no conflict", detail)
    )


def _phrase(difference: Difference, comparison: GroupComparison) -> str:
    value = difference.estimate.value
    measure = words.MEASURES[difference.measure]
    measure = measure[0].lower() + measure[1:]
    if difference.measure in SHARES:
        measure = measure.replace("runs", "trials") if comparison.collection.is_study else measure
        return f"a share of {measure} that is {abs(100 * value):.0f} points {'higher' if value > 0 else 'lower'}"
    if difference.measure in MEANS:
        return f"a {measure} that is {abs(value):.2f} s {'longer' if value > 0 else 'shorter'}"
    if value == 0:
        return f"no {measure}"
    if math.isinf(value):
        return f"{getattr(difference.group.total, difference.measure):,} {measure} against none"
    return f"{words.figure(value)} times the {measure} per {words.EXPOSURES[comparison.exposure]}"
