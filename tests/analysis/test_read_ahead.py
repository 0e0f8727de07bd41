"""Reading ahead may change how long an analysis takes, and nothing else."""

import math
import threading

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.analysis import read_ahead
from carla_ssm.analysis.read_ahead import ReadAhead
from carla_ssm.loop import Loop
from carla_ssm.scene import Frame, Label

CARS = 24
TICKS = 90
STEP = 0.1  # s


class Listed:
    """A source of pairs of a map and a frame. An exception in their place is raised."""

    def __init__(self, items):
        self.items = items
        self.road = items[0][0]
        self.closed = 0

    def describe(self):
        return {"kind": "listed"}

    def frames(self):
        for item in self.items:
            if isinstance(item, BaseException):
                raise item
            self.road, frame = item
            yield frame

    def close(self):
        self.closed += 1


class Notebook:
    def __init__(self):
        self.lines = []
        self.alerts = set()
        self.ready = 0

    def observe(self, tick):
        for risk in tick.risks:
            self.lines.append(repr((risk.ego, risk.t_c, risk.ttc, risk.unknown, risk.frenet, risk.threats)))
            self.lines.append(repr((risk.alert, risk.reason, risk.cause, risk.needed_decel)))
            self.alerts.add(risk.alert)
        self.lines.append(repr(tick.events))

    def close(self, ending):
        self.ending = ending


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(read_ahead, "BLOCK_FRAMES", 7)


@pytest.fixture(scope="module")
def junction():
    return ssm.Road.from_opendrive("junction")


def careless_traffic(road, seed=0, start=0.0):
    """Cars that go straight on whatever is in the way, and a walker. Some come and go, and one turns unreadable."""
    rng = np.random.default_rng(seed)
    waypoints = road.tables.network.waypoints
    centre = np.median(waypoints["x"]) + 1j * np.median(waypoints["y"])
    near = waypoints[abs(waypoints["x"] + 1j * waypoints["y"] - centre) < 60]
    starts = rng.choice(near, CARS)
    speeds = rng.uniform(0, 12, CARS)
    labels = {car: Label(role="hero" if car % 3 else "autopilot") for car in range(CARS)}
    for tick in range(TICKS):
        time = tick * STEP
        cars = [
            ssm.Actor(
                car,
                first["x"] + speed * time * first["cos"],
                first["y"] + speed * time * first["sin"],
                first["heading"],
                math.nan if car == 5 and 30 <= tick < 36 else speed,
                steer=0.02 * math.sin(car + time),
            )
            for car, (first, speed) in enumerate(zip(starts, speeds, strict=True))
            if car % 5 or (tick + car) % 40 > 8
        ]
        walker = ssm.Actor(99, centre.real - 6 + 1.4 * time, centre.imag + 9, 0.0, 1.4, kind="walker")
        rng.shuffle(cars)
        scene = ssm.Scene.from_rows(ssm.Scene([*cars, walker]).rows, start + time, tick, labels)
        absent = [77] if 50 <= tick < 53 else []
        yield road, Frame(scene, (*(car.id for car in cars), *absent))


def watched(items, is_ahead, **settings):
    source = Listed(items)
    monitor = ssm.Monitor(road=source.road, **settings)
    notebook = Notebook()
    tick = monitor.tick

    def counting(*arguments, ready=None):
        notebook.ready += ready is not None
        return tick(*arguments, ready=ready)

    monitor.tick = counting
    return Loop(ReadAhead(source, monitor) if is_ahead else source, monitor, [notebook]), source, notebook


def notes(items, is_ahead, **settings):
    loop, _, notebook = watched(items, is_ahead, **settings)
    loop.run()
    return notebook


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"edges": "lane", "policy": "automated"},
        {"model": "lane", "edges": "carriageway"},
        {"model": "constant-velocity", "edges": "none"},
        {"policy": {"smoothing": 0.3}},
    ],
    ids=str,
)
def test_every_risk_is_the_same_to_the_last_bit(junction, settings):
    items = list(careless_traffic(junction))
    plain = notes(items, False, **settings)
    ahead = notes(items, True, **settings)
    assert ahead.lines == plain.lines
    assert {"none", "warning", "unknown"} <= plain.alerts
    assert (plain.ready, ahead.ready) == (0, TICKS)


def test_so_it_is_when_the_map_changes_or_goes_and_the_clock_restarts(junction):
    other = ssm.Road.from_opendrive("overpass")
    items = [
        *careless_traffic(junction, 1),
        *careless_traffic(other, 2, start=10.0),
        *((None, frame) for _, frame in careless_traffic(other, 2, start=20.0)),
        *careless_traffic(junction, 3, start=30.0),
        *careless_traffic(junction, 4),
    ]
    assert notes(items, True).lines == notes(items, False).lines


def test_a_prediction_is_not_used_once_the_model_has_changed(junction):
    def lines(is_ahead):
        loop, _, notebook = watched(list(careless_traffic(junction))[:20], is_ahead)
        for frame in loop.source.frames():
            loop.step(frame)
            loop.monitor.model = "constant-velocity"
        loop.source.close()
        return notebook.lines

    assert lines(True) == lines(False)


def test_a_model_with_no_closed_form_is_left_to_its_tick(junction):
    items = list(careless_traffic(junction))[:10]
    ahead = notes(items, True, solver="rk4")
    assert ahead.ready == 0
    assert ahead.lines == notes(items, False, solver="rk4").lines


def test_a_source_s_fault_comes_after_every_frame_before_it(junction):
    frames = list(careless_traffic(junction))[:25]
    loop, source, notebook = watched([*frames, ssm.InputError("the file ends in a frame")], True)
    with pytest.raises(ssm.InputError, match="ends in a frame"):
        loop.run()
    assert notebook.lines == notes(frames, False).lines
    assert source.closed == 1


def test_a_forecast_s_fault_is_raised_by_its_own_tick():
    frames = [(None, frame) for _, frame in careless_traffic(ssm.Road.from_opendrive("straight"))]
    with pytest.raises(ssm.InputError, match="lane"):
        notes(frames, True, model="lane")


def test_ctrl_c_leaves_no_thread(junction):
    before = set(threading.enumerate())
    loop, source, notebook = watched([*list(careless_traffic(junction))[:60], KeyboardInterrupt()], True)
    assert loop.run().how == "interrupted"
    assert notebook.ready > 0
    assert set(threading.enumerate()) <= before
    assert source.closed == 1


def test_the_first_work_is_done_where_ctrl_c_can_stop_its_compiling(junction, monkeypatch):
    threads = []
    monkeypatch.setattr(read_ahead, "_predicted", lambda block, _: threads.append(threading.current_thread()) or block)
    notes(list(careless_traffic(junction)), True)
    assert [thread is threading.main_thread() for thread in threads[:2]] == [True, False]
