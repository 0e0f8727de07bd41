"""Set `careful` and `fuzzy` beside the JRC's program for UN R157, on its 714 cut-ins.

    python tools/compare_cut_ins.py ../shared/data/oracles/r157-cut-in.csv

The JRC's cars slide sideways without turning, which no scenario can do, so the cases are played here on their own.
"""

import argparse
import csv
import itertools
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import carla_ssm as ssm
from carla_ssm.adas import CONTROLLERS
from carla_ssm.adas.drivers.careful import DANGER

LENGTH = 4.3  # m, of both cars
WIDTH = 1.9  # m
SIDE_GAP = 1.6  # m at time 0, when the gap is measured
SIDE_ACCEL = 1.5  # m/s², with which the other reaches its sideways speed just then
DURATION = 15.0  # s
DT = 0.05  # s

# Each with the column that it is set beside.
DRIVERS: dict[str, tuple[str, Callable[[], Any]]] = {
    "`careful`": ("careful", CONTROLLERS["careful"]),
    "With `cut_in=1.6`": ("careful", partial(CONTROLLERS["careful"], cut_in=SIDE_GAP)),
    "`fuzzy`": ("fuzzy", CONTROLLERS["fuzzy"]),
}


class CutIn(NamedTuple):
    ego_kph: float
    other_kph: float
    lateral_speed: float  # m/s
    gap: float  # m between the bumpers at time 0

    @property
    def is_cut_off(self) -> bool:
        """The JRC's study of the careful driver calls it no crash, unplayed, if the TTC is long as the sides meet."""
        return self.gap / ((self.ego_kph - self.other_kph) / 3.6) - SIDE_GAP / self.lateral_speed > DANGER

    def other_at(self, time: float) -> ssm.Actor:
        """The ego's centre is at the origin at time 0, unless it has braked by then."""
        early = min(time, 0.0)
        y = max(WIDTH + SIDE_GAP - self.lateral_speed * time - SIDE_ACCEL * early**2 / 2, 0.0)
        velocity = complex(self.other_kph / 3.6, -(self.lateral_speed + SIDE_ACCEL * early) if y else 0.0)
        x = LENGTH + self.gap + velocity.real * time
        return ssm.Actor(2, x, y, 0.0, abs(velocity), ssm.Box(LENGTH, WIDTH), slip=float(np.angle(velocity)))


def crashes(case: CutIn, driver: Any) -> bool:
    driver.reset(None, DT)
    monitor = ssm.Monitor()
    first = -int(case.lateral_speed / SIDE_ACCEL / DT)
    speed = case.ego_kph / 3.6
    x = speed * first * DT
    accel = 0.0
    for tick in range(first, round(DURATION / DT)):
        other = case.other_at(tick * DT)
        if abs(other.x - x) < LENGTH and other.y < WIDTH:
            return True
        if x - other.x > LENGTH or speed < case.other_kph / 3.6:  # It has got by, or will never catch up.
            return False
        scene = ssm.Scene([ssm.Actor(1, x, 0.0, 0.0, speed, other.shape, accel=accel), other], tick * DT)
        command = driver.step(scene, monitor.update(scene, 1))
        accel = command.accel if command else 0.0
        x += speed * DT + accel * DT**2 / 2
        speed += accel * DT
    return False


def _span(gaps: list[float]) -> str:
    return f"{min(gaps):g} to {max(gaps):g}" if gaps else "none"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", type=Path)
    with parser.parse_args().reference.open(encoding="utf-8") as file:
        reference = {CutIn(*(float(row[name]) for name in CutIn._fields)): row for row in csv.DictReader(file)}
    crashed = {}
    for name, (column, make) in DRIVERS.items():
        crashed[f"JRC's {column}"] = [case for case, row in reference.items() if row[column] == "1"]
        played = [case for case in reference if crashes(case, make())]
        crashed[name] = [case for case in played if not (column == "careful" and case.is_cut_off)]
        print(f"{name} crashes in {len(played)}, of which the JRC's study cuts off {len(played) - len(crashed[name])}")
    print("| Ego, other, km/h | Sideways, m/s |", " | ".join(crashed), "|")
    print("|---" * (len(crashed) + 2) + "|")
    for speeds, _ in itertools.groupby(reference, lambda case: case[:3]):
        spans = [_span([case.gap for case in cases if case[:3] == speeds]) for cases in crashed.values()]
        print("| {:g}, {:g} | {:g} |".format(*speeds), " | ".join(spans), "|")
    print(f"| Crashes of {len(reference)} | |", " | ".join(str(len(cases)) for cases in crashed.values()), "|")


if __name__ == "__main__":
    main()
