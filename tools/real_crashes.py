"""Play the rear-end crashes of QUADRIS with each system and driver, and give the share avoided as a Markdown table.

    python tools/real_crashes.py ../shared/data/quadris --jobs 2
    python tools/real_crashes.py ../shared/data/quadris --controller my_brake.py:Brake

docs/real-crashes.md describes the method.
"""

import argparse
import csv
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import carla_ssm as ssm
from carla_ssm.testing.suite.ranges import ParameterRange

LEAST_SPEED = 30 / 3.6  # m/s of the follower that we put behind a real lead
GENERATED = 150  # cases
LATEST_IMPACT = 8.0  # s, in a generated case
CAR_LENGTH = 4.6  # m
LATE_BRAKES = {"delay": 0.15, "build_up": 0.3}  # s
REACTIONS = (0.75, 1.0, 1.2, 1.5)  # s
SPREAD = ("lognormal", 1.2, 0.4)  # s


class Lead(NamedTuple):
    """It accelerates at `a_2` for `tau_2`, then at `a_1` for `tau_1`, and then keeps its speed."""

    speed: float
    a_2: float
    tau_2: float
    a_1: float
    tau_1: float

    @classmethod
    def of(cls, row: dict[str, str], speed: float = 0.0) -> "Lead":
        return cls(speed, *(float(row[name]) for name in cls._fields[1:]))

    def speeds(self, times: Any) -> Any:
        change = self.a_2 * np.minimum(times, self.tau_2) + self.a_1 * np.clip(times - self.tau_2, 0, self.tau_1)
        return np.maximum(self.speed + change, 0.0)

    def ground_lost(self, follower_speed: float, times: Any) -> Any:
        """To a follower at a steady speed, by each of these evenly spaced times from 0."""
        closing = follower_speed - self.speeds(times)
        return np.cumsum(np.append(0.0, (closing[1:] + closing[:-1]) / 2 * times[1]))


class Crash(NamedTuple):
    lead: Lead
    speed: float  # m/s, the follower's
    gap: float  # m at the start
    time: float  # s, of the impact if no one acts
    weight: float = 1.0

    def scenario(self) -> dict[str, Any]:
        lead = self.lead
        changes = [(0.0, lead.a_2), (lead.tau_2, lead.a_1), (lead.tau_2 + lead.tau_1, 0.0)]
        return {
            "map": "motorway",
            "duration": self.time + 1,
            "overtime": 20,
            "actors": {
                "ego": {"at": {"road": 1, "lane": -4, "s": 20}, "speed": self.speed, "length": CAR_LENGTH},
                "lead": {
                    "at": {"relative_to": "ego", "ahead": self.gap + CAR_LENGTH},
                    "speed": lead.speed,
                    "length": CAR_LENGTH,
                    "schedule": [{"time": time, "accel": accel} for time, accel in changes],
                },
            },
        }


def real_crashes(file: Path) -> Iterator[Crash]:
    """The file has only the lead. A crash is left out if our follower would have hit it before the recorded time."""
    for row in _rows(file):
        lead = Lead.of(row)
        lead = lead._replace(speed=max(float(row["v_c"]) - lead.a_1 * lead.tau_1 - lead.a_2 * lead.tau_2, 0.0))
        times = np.linspace(0.0, lead.tau_2 + lead.tau_1 + float(row["tau_s"]), 1001)
        speed = max(float(lead.speeds(times).max()), LEAST_SPEED)
        lost = lead.ground_lost(speed, times)
        if row["Type"] == "Crash" and lost[-1] > lost[-2] + 1e-6:
            yield Crash(lead, speed, float(lost[-1]), float(times[-1]), float(row["weight"]))


def generated_crashes(file: Path) -> list[Crash]:
    """A sample of those in which a follower at a steady speed does hit."""
    rows = _rows(file)
    times = np.linspace(0.0, LATEST_IMPACT, 801)
    crashes = []
    for row in (rows[index] for index in np.random.default_rng(0).permutation(len(rows))):
        lead = Lead.of(row, float(row["v_l_init"]))
        speed = float(row["v_f_init"])
        gap = float(row["d_init"])
        if len(hits := times[lead.ground_lost(speed, times) >= gap]) and gap > 0:
            crashes.append(Crash(lead, speed, gap, float(hits[0])))
        if len(crashes) == GENERATED:
            break
    return crashes


def _rows(file: Path) -> list[dict[str, str]]:
    with file.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(lines))


class Condition(NamedTuple):
    name: str
    controller: str
    overrides: dict[str, Any]
    reaction: float | tuple[Any, ...] | None = None  # s, or its law

    def parameters(self, count: int) -> list[dict[str, float]]:
        """For each of so many cases. A law's quantiles are dealt out among them by chance."""
        if not isinstance(self.reaction, tuple):
            return [{} if self.reaction is None else {"reaction": self.reaction}] * count
        law = ParameterRange.to_draw_from("reaction", self.reaction, "")
        return [{"reaction": law.value((rank + 0.5) / count)} for rank in np.random.default_rng(0).permutation(count)]


def system_conditions(controller: str) -> Iterator[Condition]:
    for name, overrides in (
        ("a true view", {}),
        ("`radar`", {"sensing": "radar"}),
        ("`camera`", {"sensing": "camera"}),
        ("`camera` at night, with late brakes", {"sensing": "camera", "night": True, "brakes": LATE_BRAKES}),
    ):
        yield Condition(f"`{controller}`, {name}", controller, {"plant": "dynamic", **overrides})


def driver_conditions() -> Iterator[Condition]:
    """A driver's braking has its own build-up, to which the dynamic plant's lag would add."""
    yield Condition("No one acts", "none", {})
    for reaction in REACTIONS:
        yield Condition(f"`warned`, after {reaction:g} s", "warned", {}, reaction)
    yield Condition("`warned`, log-normal: {:g} ± {:g} s".format(*SPREAD[1:]), "warned", {}, SPREAD)
    yield Condition("`careful`", "careful", {})
    yield Condition("`fuzzy`", "fuzzy", {})


def impact_speed(crash: Crash, condition: Condition, parameters: dict[str, float]) -> float:
    """In m/s, or nan if there is no impact."""
    verdict = ssm.run_scenario(
        crash.scenario(), condition.controller, overrides=condition.overrides, parameters=parameters, step_timeout=None
    )
    if verdict.error or verdict.measures is None:
        raise SystemExit(f"{condition.name}: {verdict.error}")
    return verdict.measures.impact_speed if verdict.measures.collision else np.nan


def _row(condition: Condition, real: list[Crash], generated: list[Crash], pool: ProcessPoolExecutor) -> str:
    def play(crashes: list[Crash]) -> Any:
        jobs = (crashes, [condition] * len(crashes), condition.parameters(len(crashes)))
        return np.array(list(pool.map(impact_speed, *jobs, chunksize=8)))

    of_real = play(real)
    of_generated = play(generated)
    weighted = np.average(np.isnan(of_real), weights=[crash.weight for crash in real])
    shares = (f"{100 * share:.0f} %" for share in (np.isnan(of_real).mean(), weighted, np.isnan(of_generated).mean()))
    mean_speed = 3.6 * np.nan_to_num(np.append(of_real, of_generated)).mean()
    return f"| {condition.name} | {' | '.join(shares)} | {mean_speed:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="with incidents.csv and synthetic-2023.csv")
    parser.add_argument("--controller", action="append", help="play only this system, or `drivers`; repeatable")
    parser.add_argument("--jobs", type=int, default=1)
    given = parser.parse_args()
    real = list(real_crashes(given.folder / "incidents.csv"))
    generated = generated_crashes(given.folder / "synthetic-2023.csv")
    print(f"| Crashes avoided | {len(real)} real leads | The same, weighted | {len(generated)} generated |", end="")
    print(" Mean impact speed, km/h |\n|---|---:|---:|---:|---:|")
    with ProcessPoolExecutor(given.jobs) as pool:
        for name in given.controller or ("drivers", "aeb", "aeb-ttc"):
            for condition in driver_conditions() if name == "drivers" else system_conditions(name):
                print(_row(condition, real, generated, pool), flush=True)


if __name__ == "__main__":
    main()
