"""Time CommonRoad-CriMe's TTC on three straight lanes. Its argument is JSON: [x, y, speed] of each car."""

import json
import sys
import tempfile
import time

import numpy as np
from commonroad.geometry.shape import Rectangle
from commonroad.prediction.prediction import TrajectoryPrediction
from commonroad.scenario.lanelet import Lanelet, LaneletNetwork
from commonroad.scenario.obstacle import DynamicObstacle, ObstacleType
from commonroad.scenario.scenario import Scenario
from commonroad.scenario.state import CustomState, InitialState
from commonroad.scenario.trajectory import Trajectory
from commonroad_crime.data_structure.configuration import CriMeConfiguration
from commonroad_crime.measure import TTC

STEP = 0.1
STEPS = 10
EGO = 101


def lane(number: int) -> Lanelet:
    x = np.linspace(0, 600, 61)
    left, centre, right = (np.column_stack([x, np.full_like(x, 3.5 * number + offset)]) for offset in (1.75, 0, -1.75))
    return Lanelet(left, centre, right, number + 1)


def car(number: int, x: float, y: float, speed: float) -> DynamicObstacle:
    def state(step: int) -> dict:
        position = np.array([x + speed * STEP * step, y])
        return {"time_step": step, "position": position, "orientation": 0.0, "velocity": speed, "acceleration": 0.0}

    shape = Rectangle(4.6, 1.9)
    future = Trajectory(1, [CustomState(**state(step)) for step in range(1, STEPS + 2)])
    start = InitialState(**state(0), yaw_rate=0.0, slip_angle=0.0)
    return DynamicObstacle(100 + number, ObstacleType.CAR, shape, start, TrajectoryPrediction(future, shape))


def main() -> None:
    scenario = Scenario(STEP)
    scenario.add_objects(LaneletNetwork.create_from_lanelet_list([lane(number) for number in range(3)]))
    scenario.add_objects([car(number, *each) for number, each in enumerate(json.loads(sys.argv[1]))])
    scenario.assign_obstacles_to_lanelets()
    with tempfile.TemporaryDirectory() as scratch:
        configuration = CriMeConfiguration()
        configuration.general.path_output_abs = configuration.general.path_logs = scratch
        configuration.update(ego_id=EGO, sce=scenario)
        measure = TTC(configuration)
        seconds = []
        for step in range(STEPS):
            start = time.perf_counter()
            measure.compute_criticality(step, verbose=False)
            seconds.append(time.perf_counter() - start)
    print("seconds", min(seconds))


if __name__ == "__main__":
    main()
