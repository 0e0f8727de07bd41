import subprocess
import sys

import carla_ssm as ssm
from carla_ssm import precompile
from carla_ssm.contact.actors import actor_contacts
from carla_ssm.contact.edges import edge_contacts
from carla_ssm.contact.plain import plain_ttc
from carla_ssm.risk.precompile import compile_contacts


def test_it_compiles_the_signatures_that_a_monitor_uses():
    road = ssm.Road.from_opendrive("straight")
    ssm.Monitor(road=road).warm_up()
    kernels = (plain_ttc, actor_contacts, edge_contacts)
    used = [list(kernel.signatures) for kernel in kernels]
    compile_contacts(road)
    assert all(used)
    assert [kernel.signatures for kernel in kernels] == used


def test_the_second_process_ignores_the_working_folder(tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit(9)")
    done = subprocess.run([sys.executable, "-c", precompile.PROGRAM, precompile.PACKAGE.parent], cwd=tmp_path)
    assert done.returncode == 0


def test_only_the_command_line_starts_one(monkeypatch):
    started = []
    monkeypatch.setattr(precompile, "_is_allowed", False)
    monkeypatch.setattr(precompile.os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setattr(precompile.subprocess, "Popen", lambda command, **_: started.append(command))
    monkeypatch.setattr(precompile.atexit, "register", lambda *_: None)
    precompile.start()
    assert started == []
    precompile.allow()
    precompile.start()
    assert len(started) == 1
