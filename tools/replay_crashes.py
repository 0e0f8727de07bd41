"""Play every collision of some recordings again, and say how true the replay is and what controllers avoid.

    python tools/replay_crashes.py RECORDING... --map DIR [--controller aeb --controller warned] [--xosc]

For each collision, as `carla-ssm test` cuts it: whether it comes back with no controller, and whether braking just
before its `last_brake_time` avoids it while braking just after does not.
"""

import argparse
import math
import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path

import carla_ssm as ssm
from carla_ssm.report.export import export
from carla_ssm.runlog import records
from carla_ssm.scenario import load_scenario, open_simulation
from carla_ssm.scenario.recorded.template import RecordedTemplate
from carla_ssm.testing import Setup
from carla_ssm.testing.running import play

TOLERANCE = 0.4  # s
JUST = 0.1  # s before and after the last time to brake


def first_collision(scenario, brake_at=math.inf):
    """Its time and the other's id and name."""
    with closing(open_simulation(scenario)) as simulation:
        ego = simulation.ego
        for frame in simulation.frames():
            for event in frame.events:
                if event.kind == "collision" and ego in (event.actor, event.other):
                    other = event.other if event.actor == ego else event.actor
                    return event.time, other, frame.scene.label(other).name
            if frame.scene.time >= brake_at - 1e-6:
                simulation.apply(ego, ssm.Command(accel=-8.0))
    return math.nan, None, ""


def through_openscenario(run, scenario):
    with tempfile.TemporaryDirectory() as folder:
        cut = {"ego": scenario.ego, "from": scenario.start, "to": scenario.end}
        time, _, name = first_collision(load_scenario(export(run, Path(folder), ["xosc"], cut)[0]))
    return time + scenario.start, name


def findings(run, conflict, template, given):
    scenario = template.scenario()
    moment = conflict.worst_time
    time, other, _ = first_collision(scenario)
    yield "comes back", other == conflict.other and abs(time - moment) <= TOLERANCE
    if given.xosc:
        time, name = through_openscenario(run, scenario)
        yield "comes back through OpenSCENARIO", name.endswith(f"_{other}") and abs(time - moment) <= TOLERANCE
    if play(scenario, Setup()).invalid:
        return
    if conflict.last_brake_time - JUST > scenario.start:
        fine = template.scenario({"dt": 0.01})
        early, late = (first_collision(fine, conflict.last_brake_time + shift)[1] for shift in (-JUST, JUST))
        yield "last_brake_time holds", early != conflict.other and late == conflict.other
    for controller in given.controller:
        yield f"avoided by {controller}", play(scenario, Setup(controller)).passed


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recordings", nargs="+", type=Path)
    parser.add_argument("--map")
    parser.add_argument("--controller", action="append", default=[])
    parser.add_argument("--xosc", action="store_true")
    given = parser.parse_args()
    tried = Counter()
    held = Counter()
    for path in given.recordings:
        run = ssm.load_run(path) if path.is_dir() else ssm.analyze(path, given.map)
        conflicts = map(records.conflict_from, run.conflicts[list(records.CONFLICTS)].itertuples(index=False))
        templates = RecordedTemplate.of(path.stem, run.folder).conflicts({})
        for conflict, template in zip(conflicts, templates, strict=True):
            for what, holds in findings(run, conflict, template, given) if conflict.outcome == "collision" else ():
                tried[what] += 1
                held[what] += holds
                if not holds and not what.startswith("avoided"):
                    print(f"not so: {template.name}: {what}")
    for what, count in tried.items():
        print(f"{what}: {held[what]} of {count}")


if __name__ == "__main__":
    main()
