"""The report on one run, and the comparison of two."""

from typing import Any, NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.report import charts, palette, pictures, words
from carla_ssm.report.findings import Findings
from carla_ssm.report.page import render
from carla_ssm.report.stories import Account, account_of
from carla_ssm.risk.conflicts.conflict import Conflict
from carla_ssm.risk.conflicts.tracker import QUIET
from carla_ssm.risk.measures import CRITICAL_TIME
from carla_ssm.runlog import Run
from carla_ssm.runlog.facts import run_facts
from carla_ssm.runlog.quality import quality_of

_MAX_PICTURES = 6
_MAX_ROWS = 200


class PicturedConflict(NamedTuple):
    conflict: Conflict
    picture: str | None
    warned: float  # s of unbroken warning before the worst of it
    account: Account
    t_c_onset: float  # s, when t_c* became critical; nan if it never did

    @classmethod
    def of(cls, conflict: Conflict, picture: str | None, found: Findings) -> "PicturedConflict":
        account = account_of(found.run, conflict, found.conflicts)
        return cls(conflict, picture, found.warned_ahead(conflict), account, found.onsets(conflict)[0])


def run_report(run: Run, ego: int | None = None) -> str:
    found = Findings.of(run)
    ego = _checked(ego, run) if ego is not None else found.main_ego()
    traces = [charts.Trace.of(run, ego)] if ego is not None else []
    moments = [
        PicturedConflict.of(conflict, pictures.moment(run, conflict), found)
        for conflict in found.real[:_MAX_PICTURES]
        if not conflict.is_harmless
    ]
    events = run.events[~run.events["kind"].isin(("size_estimated", "class_assumed"))].head(_MAX_ROWS)
    return render(
        "run.html",
        found=found,
        moments=moments,
        ego=words.actor(ego, run.labels().get(ego, ("",))[0]) if ego is not None else None,
        risk_chart=traces and charts.risk_chart(traces),
        motion_chart=traces and charts.motion_chart(traces),
        map=pictures.overview(run, found.real[:2000], len(moments)),
        events=list(events.astype(object).where(events.notna(), "").itertuples()),
        facts=dict(run_facts(run)),
        quality=quality_of(run.info.source),
        notes=_notes(run),
        guessed=_assumed(run),
        most_rows=_MAX_ROWS,
        threshold=CRITICAL_TIME,
        is_raw=run.info.settings.get("conflicts") == "raw",
    )


def comparison(first: Run, second: Run, ego: int | None = None) -> str:
    sides = Findings.of(first), Findings.of(second)
    first_ego = _checked(ego, first) if ego is not None else sides[0].main_ego()
    second_ego = first_ego if (second.ticks["ego"] == first_ego).any() else sides[1].main_ego()
    egos = (first_ego, second_ego)
    styles = zip(sides, egos, "AB", (palette.OWN, palette.OTHER), strict=True)
    traces = [charts.Trace.of(side.run, ego, label, colour) for side, ego, label, colour in styles if ego is not None]
    facts = dict(run_facts(first)), dict(run_facts(second))
    pairs = {name: [side.get(name, "–") for side in facts] for name in facts[0] | facts[1] if name != "created"}
    return render(
        "comparison.html",
        sides=sides,
        egos=egos,
        risk_chart=traces and charts.risk_chart(traces),
        motion_chart=traces and charts.motion_chart(traces),
        differences={name: values for name, values in pairs.items() if values[0] != values[1]},
        matches=_matches(sides[0].real[:_MAX_ROWS], sides[1].real[:_MAX_ROWS]),
        threshold=CRITICAL_TIME,
    )


def _assumed(run: Run) -> list[Any]:
    """The actors whose size or class was assumed."""
    actors = run.actors.assign(
        class_assumed=run.actors["id"].isin(run.events["actor"][run.events["kind"] == "class_assumed"])
    )
    return list(actors[(actors["size_estimated"] > 0) | actors["class_assumed"]].head(_MAX_ROWS).itertuples())


def _notes(run: Run) -> list[str]:
    """What the source said of the data as a whole."""
    events = run.events[run.events["kind"].isin(("note", "bad_data")) & run.events["actor"].isna()]
    quality = quality_of(run.info.source)
    notes = [*events["detail"].head(_MAX_ROWS), *(quality.notes if quality else ())]
    return [note for note in dict.fromkeys(notes) if not any(other.startswith(f"{note};") for other in notes)]


def _checked(ego: int, run: Run) -> int:
    egos = run.ticks["ego"].unique().tolist()
    if ego not in egos:
        raise InputError(f"{ego} is not an ego in {run.folder}; its egos include {', '.join(map(str, egos[:10]))}")
    return ego


def _matches(firsts: list[Conflict], seconds: list[Conflict]) -> list[tuple[Conflict | None, Conflict | None]]:
    """Conflicts of the same pair at about the same time, side by side."""
    unmatched = list(seconds)
    rows = list[tuple[Conflict | None, Conflict | None]]()
    for conflict in firsts:
        match = next((other for other in unmatched if _are_alike(conflict, other)), None)
        if match:
            unmatched.remove(match)
        rows.append((conflict, match))
    return rows + [(None, conflict) for conflict in unmatched]


def _are_alike(one: Conflict, other: Conflict) -> bool:
    same_pair = {one.ego, one.other} == {other.ego, other.other} and (one.other is not None or one.kind == other.kind)
    return same_pair and one.start - QUIET <= other.end and other.start - QUIET <= one.end
