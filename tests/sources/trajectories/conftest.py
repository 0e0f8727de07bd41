import pytest

import carla_ssm as ssm
from carla_ssm.sources.trajectories import Hints, TrajectorySource


@pytest.fixture
def read(tmp_path):
    """The frames of a file with this content."""

    def frames(content, name="file.csv", ego=None, map=None, **hints):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        source = TrajectorySource(path, map and ssm.Road.from_opendrive(map), ego, Hints(**hints))
        try:
            return list(source.frames())
        finally:
            source.close()

    return frames
