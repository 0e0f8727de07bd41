"""The closing summaries of one run and of many, for the terminal."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from carla_ssm.report import words
from carla_ssm.risk.offences import OFFENCES
from carla_ssm.runlog import RunWriter
from carla_ssm.runlog.info import FILE_SOURCES
from carla_ssm.runlog.quality import quality_of
from carla_ssm.runlog.summary import Summary
from carla_ssm.textfiles import one_line

if TYPE_CHECKING:
    from carla_ssm.analysis.folder import InputRecord

_MAX_FAILURES = 10


def run_summary(writer: RunWriter, source: Mapping[str, Any]) -> Iterator[str]:
    summary = writer.summary
    span = f"{words.count(summary.ticks, 'tick')} over {summary.duration:.1f} s"
    if summary.egos:
        yield f"{span}: {_conflicts(summary)}."
        yield f"Least t_c*: {words.seconds(summary.min_t_c)}. Least plain TTC: {words.seconds(summary.min_ttc)}."
    else:
        yield f"{span}, but nobody was assessed: there was no ego. Name one, of any kind, with --ego."
    if summary.alert_time["unknown"]:
        yield f"The risk could not be told for {summary.alert_time['unknown']:.1f} s: see events.csv."
    if summary.events["collision"] and not summary.conflicts["collision"]:
        yield f"Other actors had {words.count(summary.events['collision'], 'collision')}: see events.csv, or --ego all."
    if any(summary.events[kind] for kind in OFFENCES):
        counts = [words.count(summary.events[kind], noun) for kind, noun in OFFENCES.items()]
        yield f"Vehicles ran {words.joined(counts)}: events.csv says who."
    if source.get("kind") in FILE_SOURCES:
        yield from _data(summary, source)
    if writer.worst:
        yield "Worst moments:"
    for conflict in writer.worst:
        when = conflict.worst_time
        how = words.how_close(conflict)
        yield f"  {when:8.2f} s  {how:<23}  {conflict.type:<9}  {words.parties(conflict)}"
    yield f"Run folder: {writer.folder}"


def batch_summary(records: Sequence["InputRecord"]) -> Iterator[str]:
    failed = [record for record in records if record.error]
    totals = [record.totals for record in records if not record.error]
    line = f"Analysed {len(totals):,} of {words.count(len(records), 'input')}"
    yield f"{line}: {_sums(totals)}." if any(each["egos"] for each in totals) else f"{line}."
    cautions = Counter(caution for each in totals for caution in each["cautions"].split("; ") if caution)
    for caution, count in cautions.most_common():
        yield f"  In {words.count(count, 'run')}, {caution}."
    if failed:
        yield "Not analysed:"
    for record in failed[:_MAX_FAILURES]:
        yield f"  {record.name}: {record.error}"
    if len(failed) > _MAX_FAILURES:
        yield f"  and {len(failed) - _MAX_FAILURES:,} more, in runs.csv"


def _conflicts(summary: Summary) -> str:
    ttc_only = summary.conflicts["ttc only"]
    text = words.count(summary.conflicts.total() - ttc_only, "conflict")
    if ttc_only:
        text += f" (and {ttc_only} by plain TTC alone)"
    return f"{text}, {words.collisions(summary.conflicts['collision'], summary.conflicts['possible collision'])}"


def _sums(totals: Sequence[Mapping[str, Any]]) -> str:
    def total(name: str) -> Any:
        return sum(each[name] for each in totals)

    collisions = words.collisions(total("collisions"), total("possible_collisions"))
    events = f"{words.count(total('conflicts'), 'conflict')}, {words.count(total('warnings'), 'warning')}, {collisions}"
    return f"{events} in {total('kilometres'):,.1f} km and {words.hours(total('hours'))} of driving"


def _data(summary: Summary, source: Mapping[str, Any]) -> Iterator[str]:
    quality = quality_of(source)
    if quality:
        yield f"Read as {words.reading(quality)}."
        yield words.sentence(words.condition(quality))
        for note in quality.notes:
            yield words.sentence(one_line(note))
    if summary.estimated_sizes:
        yield f"The size of {words.count(summary.estimated_sizes, 'actor')} is estimated: see actors.csv."
    if summary.unassessed:
        yield f"Not assessed, other than as a threat to an ego: {words.kinds(summary.unassessed)}."
