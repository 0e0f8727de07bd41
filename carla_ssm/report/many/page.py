"""The page over many runs, and the pages of the runs that it leads to."""

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from carla_ssm.errors import InputError
from carla_ssm.report import pictures, words
from carla_ssm.report.findings import Findings, Headline
from carla_ssm.report.many import groups as grouping
from carla_ssm.report.many import statistics
from carla_ssm.report.many.collection import RunCollection
from carla_ssm.report.many.digest import MIN_BLOCK, WORST, RunDigest
from carla_ssm.report.many.groups import UNTAGGED, Difference, RunGroup
from carla_ssm.report.many.pictures import RADIUS, heat_maps, rate_chart
from carla_ssm.report.page import render
from carla_ssm.report.runs import PicturedConflict, run_report
from carla_ssm.risk.conflicts.conflict import severity
from carla_ssm.runlog import load_run

_MAX_COMPARED = 6  # groups. With more, each against the first says little
_MAX_CHARTED = 60
_MAX_ROWS = 2000


class WorstMoment(NamedTuple):
    run: RunDigest
    pictured: PicturedConflict
    address: str  # of the same moment on its run's page


def many_report(paths: Sequence[Path], keys: Sequence[str], beside: str) -> tuple[str, dict[str, str]]:
    """The page, and by file name the pages that it expects in the folder called `beside`."""
    collection = RunCollection.of(paths)
    groups = grouping.group_runs(collection.runs, keys)
    tagged = [group for group in groups if group.name != UNTAGGED]
    differences = grouping.differences(tagged) if 1 < len(tagged) <= _MAX_COMPARED else []
    events = grouping.events_of(groups)
    exposure = grouping.main_exposure(groups)
    pages: dict[str, str] = {}
    moments = list(_worst_moments(grouping.distinct(collection.runs), beside, pages))
    maps, more_maps = heat_maps(groups)
    means = grouping.means_of(groups)
    html = render(
        "many.html",
        title=" and ".join(path.resolve().name for path in paths[:3]) + (" and more" if len(paths) > 3 else ""),
        collection=collection,
        keys=keys,
        total=grouping.add_counts(run.counts for run in collection.runs),
        headline=_headline(collection, differences, tagged[0].name if tagged else "", exposure),
        cautions=list(_cautions(collection, groups)),
        groups=groups,
        events=events,
        exposure=exposure,
        rates={by: {event: grouping.rates(groups, event, by) for event in events} for by in grouping.EXPOSURES},
        means={measure: [statistics.mean(group.means(measure)) for group in groups] for measure in means},
        rate_chart=1 < len(groups) <= _MAX_CHARTED and rate_chart(groups, events, exposure),
        differences=differences,
        is_too_many=len(tagged) > _MAX_COMPARED,
        types=[name for name, _ in sum((group.types for group in groups), Counter[str]()).most_common()],
        maps=maps,
        more_maps=more_maps,
        moments=moments,
        addresses={moment.run.folder: moment.address.partition("#")[0] for moment in moments},
        radius=RADIUS,
        block=MIN_BLOCK,
        most_rows=_MAX_ROWS,
    )
    return html, pages


def _worst_moments(runs: Sequence[RunDigest], beside: str, pages: dict[str, str]) -> Iterator[WorstMoment]:
    """It adds their runs' pages to `pages`."""
    candidates = ((digest, rank, conflict) for digest in runs for rank, conflict in enumerate(digest.worst, 1))
    files: dict[Path, str] = {}
    for digest, rank, conflict in heapq.nsmallest(WORST, candidates, key=lambda each: severity(each[2])):
        run = load_run(digest.folder)
        file = files.setdefault(digest.folder, f"{len(files) + 1}-{digest.folder.resolve().name}.html")
        picture = None
        address = ""
        with suppress(InputError):  # Its scenes are damaged, but its tables still count.
            picture = pictures.moment(run, conflict)
            pages[file] = pages.get(file) or run_report(run)
            address = f"{quote(f'{beside}/{file}', errors='replace')}#moment-{rank}"
        yield WorstMoment(digest, PicturedConflict.of(conflict, picture, Findings.of(run)), address)


def _headline(collection: RunCollection, differences: Sequence[Difference], first: str, exposure: str) -> Headline:
    if real := [difference for difference in differences if difference.is_real]:
        names = list(dict.fromkeys(difference.group.name for difference in real))
        parts = [
            f"{name} has {', '.join(_phrase(each) for each in real if each.group.name == name)}." for name in names
        ]
        text = f"{' and '.join(names)} {'differs' if len(names) == 1 else 'differ'} from {first} by more than noise"
        return Headline("wary", text, f"{' '.join(parts)} Rates are per {words.EXPOSURES[exposure]}.")
    if differences:
        is_tested = any(not math.isnan(difference.estimate.p) for difference in differences)
        why = "The intervals show how large one could still be." if is_tested else "There are too few runs to tell."
        return Headline("wary", "No difference beyond noise", why)
    return _overall_headline(collection)


def _overall_headline(collection: RunCollection) -> Headline:
    total = grouping.add_counts(run.counts for run in collection.runs)
    detail = f"{words.count(total.conflicts, 'conflict')} and {words.count(total.warnings, 'warning')} in all."
    if total.collisions or total.possible_collisions:
        return Headline("bad", words.collisions(total.collisions, total.possible_collisions), detail)
    if collection.missing or any(run.is_doubtful for run in collection.runs):
        return Headline("wary", "No collision was seen, but not all could be assessed", detail)
    return (
        Headline("wary", "No collision", detail)
        if total.conflicts
        else Headline("good", "No collision, no conflict", detail)
    )


def _phrase(difference: Difference) -> str:
    value = difference.estimate.value
    measure = words.MEASURES[difference.measure]
    measure = measure[0].lower() + measure[1:]
    if not difference.ratios:
        return f"a {measure} that is {abs(value):.2f} s {'longer' if value > 0 else 'shorter'}"
    if value == 0 or math.isinf(value):
        return (
            f"no {measure}"
            if value == 0
            else f"{getattr(difference.group.total, difference.measure):,} {measure} against none"
        )
    return f"{words.figure(value)} times the {measure}"


def _cautions(collection: RunCollection, groups: Sequence[RunGroup]) -> Iterator[str]:
    runs = collection.runs
    if collection.missing:
        yield f"{words.count(len(collection.missing), 'input')} could not be analysed or read: see Not counted."
    if repeats := len(runs) - sum(len(group.runs) for group in groups):
        yield f"Runs that repeat another of their group tick for tick are left out of its figures: {repeats:,}."
    if lone := [group.name for group in groups if len(group.runs) == 1]:
        yield f"One run cannot show how much runs vary, and these groups have only one: {words.listed(lone)}."
    if failed := sum(run.passed is False for run in runs):
        yield f"{words.count(failed, 'run')} failed {'its' if failed == 1 else 'their'} expectations."
    settings = dict.fromkeys(name for run in runs for name in run.settings)
    if varied := [name for name in settings if len({run.settings.get(name) for run in runs}) > 1]:
        yield f"The monitor's settings differ between runs, which alone can change the counts: {words.listed(varied)}."
    if len({frozenset(run.site for run in group.runs) for group in groups}) > 1:
        yield "The groups were not all on the same maps, which may explain a difference."
    for caution, count in Counter(caution for run in runs for caution in run.cautions).most_common():
        yield f"In {words.count(count, 'run')}, {caution}."
