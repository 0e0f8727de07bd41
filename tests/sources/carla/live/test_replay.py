"""The live reader and the recorder reader agree."""

import numpy as np

import carla_ssm as ssm
from carla_ssm.sources.carla.recorder import RecorderSource
from tools.recordings import traffic_recording


def test_a_made_up_recording_gives_the_same_from_its_file_and_over_the_wire(own_standin, tmp_path):
    road = ssm.Road.from_opendrive("loop")
    file = traffic_recording(tmp_path / "traffic.log", road, vehicles=40, seconds=6.0)
    monitor = ssm.Monitor(road=road)
    scenes = [frame.scene for frame in RecorderSource(file, road).frames()]
    offline = [[monitor.assess(scene, ego).t_c for ego in scene.ids] for scene in scenes]
    online = []
    with (
        own_standin("--map", "loop", "--recording", file) as owner,
        ssm.attach(owner.world, ego="all", sensors=False) as live,
    ):
        for _ in scenes:
            owner.tick(1, live.update)
            online.append([risk.t_c for risk in live.risks])
    assert np.isfinite(offline).mean() > 0.1
    assert np.isclose(online, offline, rtol=0, atol=0.02).mean() >= 0.99
