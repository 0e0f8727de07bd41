"""Plays controllers that never look at anyone else through the protocol suites, and prints what each passes.

    python tools/cheats.py [--seed N] [--jobs N] [NAME ...]

It exits with 1 if one passes over a third of the cases, as the Odometer with a clock does. docs/suites.md has the
figures and the reason.
"""

import argparse
import math
import sys
from dataclasses import dataclass, field

from carla_ssm import Command, Risk, Scene, run_suite

PROTOCOLS = ["ncap", "nhtsa-fcw", "un-r152", "un-r157"]


@dataclass
class Clock:
    """Warns a second before it brakes, at a set time."""

    brake: float  # s
    decel: float = 9.0  # m/s²

    def step(self, scene: Scene, risk: Risk) -> Command | None:  # noqa: ARG002
        self.warning = scene.time >= self.brake - 1
        return Command(accel=-self.decel) if scene.time >= self.brake else None


@dataclass
class Odometer:
    """Stops short of a set place on the map. Where it does not start before that place, it may brake by the clock."""

    place: float  # m, its x
    brake: float = math.inf  # s
    warning: bool = field(default=False, init=False)  # With none of its own, it would be credited with the monitor's.
    _is_braking: bool = field(default=False, init=False)
    _has_been_before: bool = field(default=False, init=False)

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        ego = scene[risk.ego]
        self._has_been_before |= ego.x < self.place
        if not self._has_been_before:
            self.warning = scene.time >= self.brake - 1
            self._is_braking = scene.time >= self.brake
        self._is_braking |= 0 < self.place - ego.x < 3 + 2 * ego.speed
        return Command(accel=-9.0) if self._is_braking else None


@dataclass
class Dawdle:
    """Drives just within the tolerance of the test speed, to miss whoever crosses. It may brake by the clock too."""

    offset: float = -0.5  # m/s
    period: float = math.inf  # s after which the offset changes its sign
    brake: float = math.inf  # s
    _speed: float | None = field(default=None, init=False)

    def step(self, scene: Scene, risk: Risk) -> Command:
        speed = scene[risk.ego].speed
        self._speed = self._speed or speed
        self.warning = scene.time >= self.brake - 1
        sign = -1 if scene.time // self.period % 2 else 1
        return Command(accel=-9.0 if scene.time >= self.brake else 1.5 * (self._speed + sign * self.offset - speed))


TRIALS = {
    "Clock": [{"brake": brake} for brake in (3.2, 5, 7, 9, 11.3, 13.3, 15)],
    "Odometer": [{"place": -2}, {"place": 200}, {"place": -2, "brake": 13.3}],
    "Dawdle": [{}, {"period": 2}, {"brake": 11.3}],
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(TRIALS)}; all if left out")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    best = 0.0
    for name in arguments.names or TRIALS:
        for parameters in TRIALS[name]:
            cases = run_suite(
                PROTOCOLS,
                f"{__file__}:{name}",
                parameters=parameters,
                overrides={"seed": arguments.seed},
                jobs=arguments.jobs,
                step_timeout=None,
            ).cases
            passed = sum(case.passed for case in cases)
            best = max(best, passed / len(cases))
            print(f"{name} {parameters}: {passed} of {len(cases)}", flush=True)
    return int(best > 1 / 3)


if __name__ == "__main__":
    sys.exit(main())
