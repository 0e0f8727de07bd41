"""A recorded run, played again as a scenario."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import carla_ssm as ssm
from tools.bench.timing import Row

SECONDS = 60
TRAFFIC = {"count": 49}


class _Slower:
    """It puts the ego behind its recording, so that followers have to brake."""

    def step(self, scene: ssm.Scene, risk: ssm.Risk) -> ssm.Command | None:  # noqa: ARG002
        return ssm.Command(accel=-3.0) if 5 < scene.time < 7 else None


def fifty_vehicles() -> Iterator[Row]:
    """Each time includes reading the recording, the monitor, the judge and writing the new run folder."""
    ego = {"at": {"road": 1, "lane": -2, "s": 10}, "speed": 14, "drive": "traffic"}
    scenario = {"map": "loop", "duration": SECONDS, "actors": {"ego": ego}, "traffic": TRAFFIC}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ssm.run_scenario(scenario, out=folder / "recorded")
        for words, controller in (("no controller", "none"), ("a controller that holds up the traffic", _Slower)):
            rates = [_play(folder / "recorded", controller, folder / f"{words} {turn}", turn) for turn in range(3)]
            work = f"{SECONDS} s of 50 vehicles played again and logged, with {words}"
            yield Row(work, f"{max(rates):.0f}× real time", "at least 20×", max(rates) >= 20)


def _play(recorded: Path, controller: str | type, out: Path, turn: int) -> float:
    start = time.process_time()
    ssm.run_scenario(recorded, controller, overrides={"to": SECONDS + turn}, out=out)  # Another end is read anew.
    seconds = time.process_time() - start
    return float(ssm.load_run(out).info.summary["duration"] / seconds)
