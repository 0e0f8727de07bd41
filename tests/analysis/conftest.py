import numpy as np
import pytest

from tests.sources.trajectories.made import table, track


@pytest.fixture(scope="session")
def approach():
    """A table in which a car closes at this speed on one that stands 20 m ahead, for two seconds."""
    time = np.arange(21) / 10
    return lambda speed: table(track(1, time, speed * time), track(2, time, 24.5))


@pytest.fixture
def folder(tmp_path, approach):
    """A calm drive and a crash on each of two sites."""
    (tmp_path / "data").mkdir()
    for name, speed in (("east_calm_1", 2), ("east_careless_1", 12), ("west_calm_2", 3), ("west_careless_2", 14)):
        approach(speed).to_csv(tmp_path / "data" / f"{name}.csv", index=False)
    return tmp_path / "data"
