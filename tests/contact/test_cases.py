"""Inputs with known answers, and the faults that users have reported in other tools."""

import csv
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import carla_ssm as ssm

CASES = Path(__file__).parent / "cases"
CAR = ssm.Box(4, 2)
MONITOR = ssm.Monitor()


def read(name):
    with (CASES / name).open(encoding="utf-8") as file:
        return [
            {key: value if key == "map" else float(value) for key, value in row.items()} for row in csv.DictReader(file)
        ]


def actor(row, prefix, actor_id):
    plain = {
        name: row[prefix + name]
        for name in ("x", "y", "z", "heading", "speed", "accel", "steer", "wheelbase")
        if prefix + name in row
    }
    return ssm.Actor(actor_id, shape=ssm.Box(row[prefix + "length"], row[prefix + "width"]), **plain)


def columns(actors):
    table = {
        name: [getattr(each, name) for each in actors] for name in ("x", "y", "heading", "speed", "accel", "curvature")
    }
    return table | {"length": [each.shape.length for each in actors], "width": [each.shape.width for each in actors]}


def far_away(each, turn=2.1):
    place = complex(each.x, each.y) * complex(math.cos(turn), math.sin(turn)) + complex(500_000, 5_400_000)
    return replace(each, x=place.real, y=place.imag, heading=each.heading + turn)


def car(x=0, y=0, heading=0, speed=0, shape=CAR, curvature=0, actor_id=2, **more):
    return ssm.Actor(actor_id, x, y, heading, speed, shape, steer=math.atan(2.5 * curvature), wheelbase=2.5, **more)


def ego(speed, **more):
    return car(speed=speed, actor_id=1, **more)


@pytest.mark.parametrize("move", [lambda each: each, far_away], ids=["in place", "rotated to UTM"])
def test_contacts(move):
    rows = read("contacts.csv")
    a, b = ([move(actor(row, prefix, number)) for row in rows] for number, prefix in enumerate(("a_", "b_")))
    expected = pytest.approx([row["t_c"] for row in rows], abs=1e-5)
    for number in (0, 1):
        assert [MONITOR.assess(ssm.Scene(pair), number).t_c for pair in zip(a, b, strict=True)] == expected
    assert ssm.time_to_collision(columns(a), columns(b)).tolist() == expected
    assert ssm.time_to_collision(columns(b), columns(a), threads=3).tolist() == expected


@pytest.mark.parametrize("name", sorted({row["map"] for row in read("road-edges.csv")}))
def test_road_edges(data, name):
    monitor = ssm.Monitor(road=ssm.Road.from_opendrive(data / "maps" / name))
    rows = [row for row in read("road-edges.csv") if row["map"] == name]
    found = [monitor.assess(ssm.Scene([actor(row, "", 1)]), 1).t_c for row in rows]
    assert found == pytest.approx([row["t_c"] for row in rows], abs=0.01)


REPORTED = {
    "standing queue": (ego(0), car(4.5), math.inf),
    "neighbour in the next lane": (ego(25), car(1, 3.2, 0, 24), math.inf),
    "oncoming in its own lane": (ego(15), car(40, 3.5, math.pi, 15), math.inf),
    "oncoming in ours": (ego(15), car(64, 0, math.pi, 15), 2.0),
    "moving away": (ego(10), car(-5, 0, math.pi, 1.4, ssm.Box(0.5, 0.5), kind="walker"), math.inf),
    "bodies, not centres": (ego(20), car(28, 0, 0, 10, ssm.Box(12, 2.5)), 2.0),
    "braking lead": (ego(20), car(16, 0, 0, 20, accel=-6), 2.0),
    "lead stays stopped": (ego(10), car(24, 0, 0, 10, accel=-10), 2.5),
    **{
        f"no rollback at {speed}": (ego(0), car(6, 0, 0, speed, accel=-3), math.inf)
        for speed in (0, 0.001, -0.001, -0.1)
    },
    "reversing": (ego(0), car(6, 0, 0, -0.5), 4.0),
    "stopping in the conflict area": (ego(10, accel=-5), car(10, -10, math.pi / 2, 5), 1.4),
    "10 ms graze": (ego(20), car(23.5, -17.7, math.pi / 2, 20), 1.025),
    "stopped ego": (ego(0), car(24, 0, math.pi, 10), 2.0),
    "overlap at equal speed": (ego(10), car(3, 0.5, 0, 10), 0.0),
    "turning past": (ego(15, curvature=0.02), car(30), math.inf),
    "turning into": (ego(15, curvature=0.02), car(28.23, 8.73, 0.6), 1.728),
    "at the horizon": (ego(2), car(24), 10.0),
    "past the horizon": (ego(2), car(24.01), math.inf),
}


@pytest.mark.parametrize("name", REPORTED)
def test_reported_faults(name):
    *pair, expected = REPORTED[name]
    for a, b in [pair] if "horizon" in name else [pair, map(far_away, pair)]:
        assert MONITOR.assess(ssm.Scene([a, b]), 1).t_c == pytest.approx(expected, abs=1e-3)
        assert ssm.time_to_collision(columns([a]), columns([b]))[0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e300])
@pytest.mark.parametrize(
    "field", ["x", "y", "z", "heading", "speed", "accel", "slip", "grade", "torque", "length", "width"]
)
def test_a_bad_number_never_reads_as_safe(field, bad):
    sizes = {"length": 4, "width": 2}
    broken = replace(car(0, 50), **({"shape": ssm.Box(**sizes | {field: bad})} if field in sizes else {field: bad}))
    for monitor in (MONITOR, ssm.Monitor(model="constant-velocity")):
        if bad == 1e300 and monitor is not MONITOR and field in ("accel", "torque"):
            continue  # That model does not use them.
        risk = monitor.assess(ssm.Scene([ego(10), broken]), 1)
        assert math.isnan(risk.t_c) and math.isnan(risk.ttc) and risk.unknown == (2,)
        assert math.isnan(monitor.assess(ssm.Scene([ego(10), broken]), 2).t_c)
    if field in columns([broken]):
        assert np.isnan(ssm.time_to_collision(columns([ego(10)]), columns([broken]))).all()
        assert np.isnan(ssm.time_to_collision(columns([broken]), columns([ego(10, accel=1)]))).all()


def test_a_known_contact_outranks_an_unreadable_actor():
    risk = MONITOR.assess(ssm.Scene([ego(10), car(24), car(math.nan, actor_id=3)]), 1)
    assert (risk.t_c, risk.unknown) == (2.0, (3,))
