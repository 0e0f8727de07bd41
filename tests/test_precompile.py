import subprocess
import sys

import pytest

import carla_ssm as ssm
from carla_ssm import precompile
from carla_ssm.contact.actors import actor_contacts
from carla_ssm.contact.edges import edge_contacts
from carla_ssm.contact.plain import plain_ttc
from carla_ssm.risk.alerts.evidence import note_bends, rate, second_opinions
from carla_ssm.risk.alerts.weighing import weigh
from carla_ssm.risk.precompile import compile_alerts, compile_contacts
from carla_ssm.road.lookup import frenets


def test_it_compiles_the_signatures_that_a_monitor_uses():
    ssm.Monitor(road=ssm.Road.from_opendrive("straight")).warm_up()
    kernels = (plain_ttc, actor_contacts, edge_contacts, frenets, rate, second_opinions, note_bends, weigh)
    used = [list(kernel.signatures) for kernel in kernels]
    compile_contacts()
    compile_alerts()
    assert all(used)
    assert [kernel.signatures for kernel in kernels] == used


def test_the_second_process_ignores_the_working_folder(tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit(9)")
    done = subprocess.run([sys.executable, "-c", precompile.PROGRAM, precompile.PACKAGE.parent], cwd=tmp_path)
    assert done.returncode == 0


@pytest.fixture
def started(monkeypatch):
    started = []
    monkeypatch.setattr(precompile, "_is_allowed", False)
    monkeypatch.setattr(precompile, "_has_started", False)
    monkeypatch.setattr(precompile.os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setattr(precompile.subprocess, "Popen", lambda command, **_: started.append(command))
    monkeypatch.setattr(precompile.atexit, "register", lambda *_: None)
    return started


def test_only_the_command_line_starts_one(started):
    precompile.start()
    assert started == []
    precompile.allow()
    precompile.start()
    precompile.start()
    assert len(started) == 1


@pytest.mark.parametrize("is_cold", [True, False])
def test_it_starts_ahead_of_need_only_on_an_empty_cache(started, tmp_path, monkeypatch, is_cold):
    monkeypatch.setenv("CARLA_SSM_CACHE", str(tmp_path))
    if not is_cold:
        (tmp_path / "kernels").mkdir()
    precompile.allow()
    precompile.start_if_cold()
    assert len(started) == is_cold
