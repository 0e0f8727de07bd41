import pytest

from tests.scenario.openscenario.writing import Played


@pytest.fixture
def save(tmp_path):
    def save(text, name="mine.xosc"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return save


@pytest.fixture
def play(save):
    return lambda text, *arguments, **overrides: Played(save(text), *arguments, **overrides)
