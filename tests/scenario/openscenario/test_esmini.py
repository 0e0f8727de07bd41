"""Euro NCAP's and UN R157's files, against esmini's tracks of them in cases/, which were made at a step of 0.01 s."""

import math
from pathlib import Path

import pandas as pd
import pytest

from tests.scenario.openscenario.writing import Played

CASES = pd.read_csv(Path(__file__).parent / "cases" / "cases.csv")
TRACKS = pd.read_csv(Path(__file__).parent / "cases" / "tracks.csv")
DEPARTURES = {  # The entities that esmini does not move as the standard says; docs/openscenario.md has the clauses.
    1: ("ObstructionLarge", "ObstructionSmall"),
    25: ("ObstructionLarge", "ObstructionSmall"),
    39: ("VRU",),
}


def played(data, number):
    case = CASES.set_index("case").loc[number]
    return case, Played(data / "openscenario" / case.file, duration=case.until + 0.2)


@pytest.mark.parametrize("number", CASES.case)
def test_tracks_and_contact_agree(data, number):
    case, run = played(data, number)
    for row in TRACKS[(TRACKS.case == number) & ~TRACKS.entity.isin(DEPARTURES.get(number, ()))].itertuples():
        actor = run.actor(row.entity, row.time)
        assert math.hypot(actor.x - row.x, actor.y - row.y) <= 0.5 + 0.1 * abs(row.speed), row
    hits = [(event.time, event.other) for event in run.events if event.kind == "collision"]
    if math.isnan(case.contact_time):
        assert (hits, run.end) == ([], pytest.approx(case.until, abs=0.25))
    else:
        assert hits == [(pytest.approx(case.contact_time, abs=0.15), run.scenario.ids[case.contact_with])]


@pytest.mark.parametrize("number", [1, 25])
def test_the_parked_cars_of_cbfa_are_turned_as_their_file_says(data, number):
    """Its <Orientation> is half a turn from the lane. The protocol has the nearest bumper 22 m from the ego's path."""
    _, run = played(data, number)
    large = run.actor("ObstructionLarge", 0)
    assert large.heading == pytest.approx(math.pi / 2, abs=1e-3)
    assert large.y - large.shape.length / 2 - run.actor("Ego", 0).y == pytest.approx(22, abs=0.01)


def test_the_pedestrian_of_cptafo_arrives_with_the_ego(data):
    _, run = played(data, 39)
    context = run.scenario.read()
    scope = {name: each.value for name, each in context.storyboard.init[0].element.scope.items()}
    tick = scope["_Ego_syncS"] / scope["_Ego_speed"]
    time = math.floor(min(tick, run.end) * 20) / 20
    walked = run.actor("VRU", 0).x - run.actor("VRU", time).x + run.actor("VRU", time).speed * (tick - time)
    assert walked == pytest.approx(scope["_VRU_syncS"], abs=0.02)
