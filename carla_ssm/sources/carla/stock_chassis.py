"""The physics of CARLA's best-known cars, for when the server cannot safely be asked. From recordings and dumps."""

from carla_ssm.scene import Dynamics
from carla_ssm.sources.carla.chassis import DEFAULT_STEERING, FRONTAL_AREA, Chassis
from carla_ssm.sources.carla.conversion import MPH

UE5_GEARS = (4.0, 2.5, 1.912, 1.612, 1.0, 0.746)  # the Lincoln's

UE5_CHASSIS = Chassis(
    dynamics=Dynamics(1696.0, 0.355, 0.3 * 2.81, 0.0, 1.225),
    steering_curve=[(speed * MPH, factor) for speed, factor in DEFAULT_STEERING],
    brake_torque=4000.0,
    torque_curve=((0.0, 495.0), (6500.0, 495.0)),
    ratios=[3.21 * gear for gear in UE5_GEARS],
    chaos=True,
)

_UE4_CHASSIS = {
    "vehicle.tesla.model3": Chassis(
        dynamics=Dynamics(1845.0, 0.37, 0.15 * FRONTAL_AREA, 0.0, 1.25),
        wheelbase=3.005,
        track_share=1.667 / 3.005,
        brake_torque=2800.0,
        torque_curve=((0.0, 743.0), (9000.0, 743.0), (15000.0, 502.0)),
        ratios=(9.0,),
        engine_inertia=1.0,
    ),
    "vehicle.lincoln.mkz_2017": Chassis(
        dynamics=Dynamics(1696.0, 0.355, 0.3 * FRONTAL_AREA, 0.0, 1.25),
        wheelbase=2.871,
        track_share=1.570 / 2.871,
        brake_torque=3200.0,
        torque_curve=((1000.0, 347.0), (2000.0, 606.0), (3000.0, 695.0), (5300.0, 607.0), (6500.0, 466.0)),
        ratios=[3.21 * gear for gear in (4.584, 2.964, 1.912, 1.446, 1.0, 0.746)],
        engine_inertia=1.0,
        engine_damping=(2.0, 0.05),
    ),
    "vehicle.nissan.patrol": Chassis(
        dynamics=Dynamics(2355.0, 0.39, 0.3 * FRONTAL_AREA, 0.0, 1.25),
        wheelbase=2.839,
        track_share=1.630 / 2.839,
        brake_torque=5200.0,
        torque_curve=((1000.0, 262.0), (2500.0, 882.0), (3100.0, 975.0), (4700.0, 898.0), (6000.0, 633.0)),
        ratios=[4.814 * gear for gear in (5.08, 2.804, 1.783, 1.26, 1.0, 0.835)],
        engine_inertia=1.0,
        engine_damping=(2.0, 0.15),
    ),
}


def stock_chassis(blueprint: str) -> Chassis | None:
    """On 0.9.x. None for a blueprint whose physics is not on record."""
    return _UE4_CHASSIS.get(blueprint)
