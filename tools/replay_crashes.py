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
from carla_ssm.scenario.recorded.plot import Plot
from carla_ssm.scenario.recorded.template import RecordedTemplate
from carla_ssm.testing import Setup
from carla_ssm.testing.running import play

TOLERANCE = 0.4  # s
JUST = 0.1  # s before and after the last time to brake


def collisions(scenario, brake_at=math.inf):
    """The ego's, up to the end of the run: the time of each, by the other's id and by its name."""
    times = {}
    with closing(open_simulation(scenario)) as simulation:
        ego = simulation.ego
        for frame in simulation.frames():
            for event in frame.events:
                if event.kind == "collision" and ego in (event.actor, event.other):
                    other = event.other if event.actor == ego else event.actor
                    times[other] = times[frame.scene.label(other).name] = event.time
            if frame.scene.time >= brake_at - 1e-6:
                simulation.apply(ego, ssm.Command(accel=-8.0))
    return times


def through_openscenario(run, scenario):
    with tempfile.TemporaryDirectory() as folder:
        cut = {"ego": scenario.ego, "from": scenario.start, "to": scenario.end}
        file = export(run, Path(folder), ["xosc"], cut)[0]
        times = collisions(load_scenario(file))
    start = Plot(scenario).start
    return {int(name.rpartition("_")[2]): start + time for name, time in times.items() if "_" in str(name)}


def findings(run, conflict, template, given):
    scenario = template.scenario()
    is_valid = not play(scenario, Setup()).invalid
    ways = {"comes back": collisions(scenario)}
    if given.xosc:
        ways["comes back through OpenSCENARIO"] = through_openscenario(run, scenario)
    for what, times in ways.items():
        is_back = abs(times.get(conflict.other, math.inf) - conflict.worst_time) <= TOLERANCE
        yield f"{what} ({'valid' if is_valid else 'invalid'} cases)", is_back
    if not is_valid:
        return
    if conflict.last_brake_time - JUST > scenario.start:
        fine = template.scenario({"dt": 0.01})
        early, late = (collisions(fine, conflict.last_brake_time + shift) for shift in (-JUST, JUST))
        yield "last_brake_time holds", conflict.other not in early and conflict.other in late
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
                    print(f"not so: {template.name}: {what}", flush=True)
    for what, count in tried.items():
        print(f"{what}: {held[what]} of {count}")


if __name__ == "__main__":
    main()
