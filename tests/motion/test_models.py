"""Models and solvers against each other and against SciPy."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.contact.sextic import sextic_contact
from carla_ssm.risk import conventional
from carla_ssm.risk.escape import time_to_brake, time_to_steer
from tests.contact import oracle

CAR = ssm.Box(4, 2)
EGO, LEAD = ssm.Actor(1, 0, 0, 0, 20, CAR), ssm.Actor(2, 24, 0, 0, 10, CAR)
TIMES = np.linspace(0, 10, 41)


def t_c(*actors, plan=None, **settings):
    return ssm.Monitor(**settings).assess(ssm.Scene(actors), 1, plan).t_c


def path(actor, **settings):
    states = ssm.Monitor(**settings).forecast(ssm.Scene([actor])).states(0, TIMES)
    return np.array([states[name] for name in ("x", "y", "heading", "speed")])


@pytest.mark.parametrize(("solver", "tolerance"), [("exact", 2e-4), ("rk4", 2e-3)])
def test_held_motion_is_the_bicycle_model_s(solver, tolerance):
    rng = np.random.default_rng(1)
    for _ in range(40):
        actor = oracle.random_actor(rng, 1)
        assert path(actor, solver=solver) == pytest.approx(oracle.integrate(actor)(TIMES), abs=tolerance)


def test_a_crest_ahead_counts():
    road = ssm.Road.from_opendrive("mountain")
    lane = max((lane for lane in road.lanes if lane.is_driving), key=lambda lane: np.ptp(lane.waypoints["grade"]))
    points = lane.waypoints
    start = points[max(np.argmax(abs(np.gradient(points["grade"])) * (abs(points["curvature"]) < 1e-4)) - 40, 0)]
    actor = ssm.Actor(
        1, start["x"], start["y"], start["heading"], 8, CAR, z=start["z"], torque=500, dynamics=ssm.Dynamics()
    )

    def grade_at(x, y):
        return road.to_frenet(x, y, heading=start["heading"]).grade

    early = TIMES <= 5
    expected = oracle.integrate(actor, grade_at=grade_at)(TIMES)[:, early]
    assert path(actor, road=road)[:, early] == pytest.approx(expected, abs=0.01)
    assert path(actor, road=road, solver="rk4")[:, early] == pytest.approx(expected, abs=0.01)
    assert abs(path(replace(actor, grade=start["grade"]))[3, early] - expected[3]).max() > 0.3


@pytest.mark.parametrize("solver", ["exact", "linear", "rk4"])
def test_nothing_rolls_back(solver):
    stalling = replace(EGO, speed=5, torque=0, grade=0.2)
    standing = replace(stalling, speed=0)
    assert path(stalling, solver=solver)[3].min() > -1e-6 and path(stalling, solver=solver)[3, -1] == 0
    assert not path(standing, solver=solver).any()
    assert path(replace(standing, grade=-0.2), solver=solver)[3, -1] > 10


@pytest.mark.parametrize("solver", ["exact", "linear", "rk4"])
def test_constant_velocity_ignores_steering_and_acceleration(solver):
    assert t_c(
        replace(EGO, steer=0.2, torque=-9000), replace(LEAD, accel=3), model="constant-velocity", solver=solver
    ) == pytest.approx(2)


def test_the_linear_solver_finds_the_sextic_s_root():
    rng, hits = np.random.default_rng(2), 0
    for _ in range(80):
        pair = [
            ssm.Actor(
                number,
                *rng.uniform(-5, 5, 2),
                rng.uniform(-0.5, 0.5),
                rng.uniform(5, 9),
                ssm.Circle(1.5),
                accel=rng.uniform(-0.4, 1),
                steer=rng.uniform(-0.03, 0.03),
            )
            for number in (1, 2)
        ]
        root = sextic_contact(*pair, 3.0)
        hits += 0 < root < 10
        assert t_c(*pair, solver="linear") == pytest.approx(root if root <= 10 else math.inf, abs=1e-4)
    assert hits >= 5


@pytest.mark.parametrize(
    ("solver", "order"), [(ssm.Tableau([[]], [1]), 1), (ssm.Tableau([[], [1]], [0.5, 0.5]), 2), ("rk4", 4)]
)
def test_a_tableau_converges_at_its_order(solver, order):
    actor = replace(EGO, steer=0.1, accel=1)
    coarse, fine = (
        np.linalg.norm((path(actor, solver=solver, count=count) - path(actor))[:2, -1]) for count in (100, 200)
    )
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.2)


def test_step_and_count_limit_the_horizon():
    assert ssm.Monitor(solver="rk4", step=0.01, count=150).horizon == 1.5
    assert t_c(EGO, LEAD, solver="rk4", step=0.01, count=250) == pytest.approx(2)


def test_a_plan_stands_as_the_ego_s_forecast():
    times = np.linspace(0, 3, 16)
    swerve = ssm.Trajectory(times, 20 * times, 3.5 * np.minimum(times / 1.6, 1) ** 2)
    assert t_c(EGO, LEAD, plan=swerve) == math.inf
    assert t_c(EGO, LEAD, plan=ssm.Trajectory([0, 1], [0, 15], [0, 0])) == pytest.approx(4)
    assert t_c(
        EGO, replace(LEAD, speed=0), plan=ssm.Trajectory(times, 20 * times - 2 * times**2, 0 * times)
    ) == pytest.approx(5 - math.sqrt(15))
    with pytest.raises(ssm.InputError, match="from 0"):
        ssm.Trajectory([100, 101], [0, 1], [0, 0])


def test_a_clearance_function_replaces_the_shapes_and_finds_a_graze():
    def within(metres):
        return lambda a, b: math.hypot(a.x - b.x, a.y - b.y) - metres

    assert t_c(EGO, LEAD, clearance=within(9)) == pytest.approx(1.5)
    assert t_c(EGO, replace(LEAD, x=24.27, y=2.9999), clearance=within(3)) == pytest.approx(2.4246, abs=1e-3)
    assert t_c(EGO, replace(LEAD, z=9.0), clearance=within(9)) == math.inf
    assert math.isnan(t_c(EGO, LEAD, clearance=lambda a, b: math.nan))


class Braking(ssm.Model):
    """The paper's section 3.2: the leader brakes at once, and the follower after a delay."""

    speed_index = 3

    def initial(self, situation):
        return situation.actor.x, 0, 0, situation.actor.speed

    def inputs(self, time, state, situation):
        return [-3.4 if situation.actor.id == 2 or time >= 1 else 0]

    def derivative(self, state, inputs, situation):
        return state[3], 0, 0, inputs[0]


@pytest.mark.parametrize("solver", ["exact", "linear"])
def test_conventional_measures_are_instances_of_the_framework(solver):
    rng, dangerous = np.random.default_rng(5), 0
    for gap, speed, lead_speed in rng.uniform([0.5, 2, 1], [25, 20, 20], (25, 3)):
        scene = ssm.Scene([replace(EGO, speed=speed, mass=1200), replace(LEAD, x=gap + 4, speed=lead_speed, mass=1800)])
        assert ssm.Monitor(3000).assess(scene, 1).t_c == pytest.approx(conventional.ttc(gap, speed, lead_speed))
        expected, risk = (
            conventional.rcri(gap, speed, lead_speed),
            ssm.Monitor(model=Braking(), solver=solver).assess(scene, 1),
        )
        assert risk.t_c == pytest.approx(expected.t_c, abs=2e-3) and expected.is_dangerous == bool(risk.threats)
        for threat in risk.threats:
            dangerous += 1
            assert threat.delta_v == pytest.approx(conventional.delta_v(expected.closing_speed, 1200, 1800), abs=0.01)
    assert 5 < dangerous < 20


def test_a_model_that_blows_up_is_unknown():
    class Exploding(Braking):
        def derivative(self, state, inputs, situation):
            return state[3], 0, 0, state[3] ** 3

    assert all(math.isnan(t_c(EGO, LEAD, model=Exploding(), solver=solver)) for solver in ("exact", "rk4"))


def test_tyres_understeer_and_run_out_of_grip():
    gentle, hard = replace(EGO, speed=10, steer=0.01), replace(EGO, speed=25, steer=0.2)
    assert 0.85 < path(gentle, model="single-track")[2, -1] / path(gentle)[2, -1] < 1
    states = ssm.Monitor(model="single-track").forecast(ssm.Scene([hard])).states(0, TIMES)
    assert np.median(np.hypot(np.diff(states["vx"]), np.diff(states["vy"])) / 0.25) < 0.95 * 9.8
    assert path(gentle, model="single-track", solver="rk4") == pytest.approx(
        path(gentle, model="single-track"), abs=1e-3
    )


def test_times_to_brake_and_to_steer():
    scene = ssm.Scene([EGO, replace(LEAD, x=64, speed=0)])
    threat = ssm.Monitor().assess(scene, 1).threats[0]
    assert time_to_brake(scene, 1, threat) == pytest.approx((60 - 20**2 / 16) / 20, abs=2e-3)
    assert time_to_steer(scene, 1, threat) == pytest.approx(3 - math.sqrt(2 * 2 / 5), abs=0.1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "lane", "solver": "linear"}, "use the solver exact"),
        ({"model": "hled"}, "held"),
        ({"solver": "euler"}, "exact, linear, rk4"),
        ({"edges": "kerb"}, "carriageway"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": math.nan}, "horizon"),
        ({"step": 0.1}, "rk4"),
        ({"solver": "rk4", "step": 0}, "step"),
        ({"solver": "rk4", "count": 0}, "count"),
        ({"model": "lane"}, "needs a map"),
        ({"road": "Town01"}, "from_opendrive"),
    ],
)
def test_settings_that_make_no_sense_are_refused(settings, message):
    with pytest.raises(ssm.InputError, match=message):
        t_c(EGO, LEAD, **settings)


def test_settings_rebuild_the_monitor():
    settings = ssm.Monitor(6, solver="rk4", step=0.1, edges="lane", policy={"hold_time": 1}).settings
    assert ssm.Monitor(**json.loads(json.dumps(settings))).settings == settings


def test_a_model_with_its_state_in_another_order_or_a_fault_is_refused():
    class Reordered(Braking):
        def initial(self, situation):
            return situation.actor.x, 0, situation.actor.speed, 0

    class Faulty(Braking):
        def inputs(self, time, state, situation):
            return [1 / 0]

    scene = ssm.Scene([ssm.Actor(1, 0, 0, speed=20)])
    for model, message in ((Reordered, r"define pose"), (Faulty, r"ZeroDivisionError.*test_models.py, line")):
        with pytest.raises(ssm.InputError, match=message):
            ssm.Monitor(model=model()).assess(scene, 1)


@pytest.mark.parametrize("angle", [{"steer": 5}, {"steer": -2}, {"steer": 30}, {"slip": 10}], ids=str)
def test_degrees_in_place_of_radians_read_as_unknown(angle):
    assert math.isnan(t_c(replace(EGO, **angle), LEAD))
    assert math.isnan(t_c(EGO, replace(LEAD, y=50, **angle)))


def test_a_list_for_a_scene_or_a_plan_is_refused_by_name():
    monitor = ssm.Monitor()
    for call in (monitor.assess, monitor.update):
        with pytest.raises(ssm.InputError, match="scene must be a Scene, not a list"):
            call([EGO, LEAD], 1)
        with pytest.raises(ssm.InputError, match="plan must be a Trajectory, not a list"):
            call(ssm.Scene([EGO, LEAD]), 1, [(0, 0, 0), (1, 20, 0)])
    for call in (monitor.assess_all, monitor.forecast):
        with pytest.raises(ssm.InputError, match="scene must be a Scene"):
            call([EGO, LEAD])


@pytest.mark.parametrize("ego", [[1], (1,), {1}, np.array([1]), EGO], ids=lambda ego: type(ego).__name__)
def test_an_ego_that_is_not_one_id_is_refused_by_name(ego):
    monitor = ssm.Monitor()
    for call in (monitor.assess, monitor.update):
        with pytest.raises(ssm.InputError, match=f"ego must be one actor's id, but its type is {type(ego).__name__}"):
            call(ssm.Scene([EGO, LEAD]), ego)


def test_egos_are_any_collection_of_ids_but_not_one_id():
    scene = ssm.Scene([EGO, LEAD])
    for egos in (np.array([EGO.id, EGO.id]), iter([EGO.id])):
        assert [risk.ego for risk in ssm.Monitor().update_all(scene, egos)] == [EGO.id]
    with pytest.raises(ssm.InputError, match="egos must be a list of ids"):
        ssm.Monitor().update_all(scene, EGO.id)
