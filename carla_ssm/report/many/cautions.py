"""What a reader must know before trusting a comparison."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from carla_ssm.comparison.comparison import GroupComparison
from carla_ssm.comparison.digest import RunDigest
from carla_ssm.comparison.groups import RunGroup, distinct
from carla_ssm.report import words
from carla_ssm.runlog.repeats import PERSON
from carla_ssm.runlog.runs import RESULTS

_ROUTE_KEYS = ("route", "scenario", "map", "town", "site", "location")
_FEWEST_PAIRS = 3
_UNEQUAL_TAGS = 0.1  # of a group's runs, that would have to change for it to match the baseline
_UNEQUAL_GROUND = 0.25  # likewise, of the ground that it covered


def cautions(comparison: GroupComparison) -> Iterator[str]:
    collection = comparison.collection
    runs = collection.runs
    groups = comparison.groups
    if collection.missing:
        where = "Left out" if collection.is_study else "Not counted"
        yield f"{words.count(len(collection.missing), 'input')} could not be analysed or read: see {where}."
    if repeats := len(runs) - sum(len(group.runs) for group in groups):
        yield f"Runs that repeat another of their group are left out of its figures: {repeats:,}."
    if lone := [group.name for group in groups if len(group.runs) == 1]:
        yield f"One run cannot show how much runs vary, and these groups have only one: {words.listed(lone)}."
    yield from _on_outcomes(runs)
    settings = dict.fromkeys(name for run in runs for name in run.settings)
    if varied := [name for name in settings if len({run.settings.get(name) for run in runs}) > 1]:
        yield f"The monitor's settings differ between runs, which alone can change the counts: {words.listed(varied)}."
    if len(versions := sorted({run.facts.get("version", "") for run in runs})) > 1:
        yield f"The runs were assessed by different releases, whose warnings may differ: {words.listed(versions)}."
    if "at_fault_share" not in comparison.measures:
        yield "Some collisions are from a release that did not judge fault: `carla-ssm analyze` works it out."
    yield from _on_pairs(comparison)
    yield from _on_routes(comparison)
    yield from _on_policies(runs)
    for caution, count in Counter(caution for run in runs for caution in run.cautions).most_common():
        yield f"In {words.count(count, 'trial' if collection.is_study else 'run')}, {caution}."


def _on_outcomes(runs: Sequence[RunDigest]) -> Iterator[str]:
    if failed := sum(run.passed is False for run in runs):
        yield f"{words.count(failed, 'run')} failed {'its' if failed == 1 else 'their'} expectations."
    if any((run.folder.parent.parent / RESULTS).is_file() for run in runs):
        yield "A suite keeps the runs of its failed cases only, so figures from those leave out every case that passed."
    if offenders := [run for run in distinct(runs) if run.offences]:
        offences = words.offences([kind for run in offenders for kind in run.offences])
        yield f"The egos ran {offences}, in {words.listed([run.name for run in offenders])}."


def _on_pairs(comparison: GroupComparison) -> Iterator[str]:
    key = comparison.unit_key
    for group in comparison.tagged[1:]:
        samples = comparison.samples(group)
        if samples.left_out:
            why = "is in only one of the two" if samples.is_paired else "is in both, as most are not"
            test = f"the test of {group.name} against {comparison.groups[0].name}"
            yield f"Left out of {test} is each {key} that {why}: {samples.left_out:,}."
    if key != PERSON and PERSON not in comparison.keys and any(group.people - {None} for group in comparison.groups):
        yield f"The tests go by {key}, so they do not allow for how participants differ."
    if key is None and (shared := _shared_tags(comparison)):
        advice = f"If runs with the same one belong together, as a person's do, add `--paired-by {shared[0]}`"
        yield f"The tests are not paired, though the groups share their values of {words.listed(shared)}. {advice}."


def _shared_tags(comparison: GroupComparison) -> list[str]:
    """Those that could pair the runs."""
    groups = comparison.tagged
    shared = []
    for key in groups[0].runs[0].tags if len(groups) > 1 else ():
        values = [{run.tags[key] for run in group.runs if key in run.tags} for group in groups]
        if key not in comparison.keys and len(set.intersection(*values)) >= _FEWEST_PAIRS:
            shared.append(key)
    return shared


def _on_routes(comparison: GroupComparison) -> Iterator[str]:
    """Pairs that the user chose have dealt with this, and so has grouping by the route itself."""
    groups = comparison.tagged
    if len(groups) < 2 or comparison.design.paired_by or set(_ROUTE_KEYS) & set(comparison.keys):
        return
    for key in _ROUTE_KEYS:
        if _mismatch(groups, lambda run, key=key: [run.value_of(key)]) > _UNEQUAL_TAGS:  # type: ignore[misc]
            problem = f"The groups did not drive the same routes: they differ in {key}, which may explain a difference"
            yield f"{problem}. `--paired-by {key}` compares like with like."
            return
    if not comparison.collection.is_study and _mismatch(groups, _ground) > _UNEQUAL_GROUND:
        problem = "The groups did not drive the same routes, or not equally far, which may explain a difference"
        yield f"{problem}. Tag each run with its route, and compare with `--paired-by route`."


def _ground(run: RunDigest) -> list[Hashable]:
    return [(run.site, square) for square in run.squares]


def _mismatch(groups: Sequence[RunGroup], places: Callable[[RunDigest], Iterable[Hashable]]) -> float:
    """The greatest share of a group's places that the first group does not match: the total variation distance."""
    first, *others = (Counter(place for run in group.runs for place in places(run)) for group in groups)
    shared = (
        sum(min(first[place] / first.total(), other[place] / other.total()) for place in first & other)
        for other in others
        if first and other
    )
    return 1 - min(shared, default=1.0)


def _on_policies(runs: Sequence[RunDigest]) -> Iterator[str]:
    policies = Counter(policy for run in runs for policy in sorted(run.policies))
    if not policies:
        return
    parts = [
        name if len(policies) == 1 else f"{name} in {words.count(count, 'run')}" for name, count in policies.items()
    ]
    text = f"Warnings and conflicts follow the alert policy {' and '.join(parts)}."
    if any("human" in run.policies and not _is_driven_by_hand(run) for run in runs):
        text += (
            " The policy human is made for people. If programs drove, it warns most of the one that brakes latest,"
            " however safely, which can turn their ranking round: analyse them with `--policy automated` too."
        )
    yield text


def _is_driven_by_hand(run: RunDigest) -> bool:
    return PERSON in run.tags or any(name.endswith("source.driver") for name in run.facts)
