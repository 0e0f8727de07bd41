import json

import carla_ssm as ssm
from carla_ssm.sim.carla.doctor import Finding, examine
from tests.carla_fixtures import IS_0_9_15
from tools.standin.launch import RELEASE


def failed(server):
    return [line.what for line in examine(server.host, server.port) if isinstance(line, Finding) and not line.passed]


def test_a_sound_server_on_a_slope_passes_even_on_an_ascii_console(server, free, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    server.client.generate_opendrive_world(ssm.Road.from_opendrive("mountain").opendrive, reset_settings=False)
    done = cli("doctor", *server.address)
    assert (done.returncode, done.stdout.count("\nok ")) == (0, 10 if IS_0_9_15 else 12), done.stdout + done.stderr
    report = json.loads((tmp_path / "doctor.json").read_text(encoding="utf-8"))
    assert (report["passed"], len(report["findings"])) == (True, 12)
    (braking,) = [note for note in report["notes"] if note.startswith("a full brake gives")]
    assert 3.5 < float(braking.split()[4]) < 12


def test_a_car_that_ignores_its_controls_fails(standin):
    standin.standin.ask("ignore", ["apply_control_to_vehicle", "set_actor_target_velocity"])
    assert {"acceleration asked for, against that made", "starting speed, against 50 km/h"} < set(failed(standin))


def test_a_refusal_with_no_reason_still_leaves_a_file(standin, cli, tmp_path):
    standin.standin.ask("bare_errors")
    standin.standin.ask("refuse", ["spawn_actor"])
    done = cli("doctor", *standin.address, "--out", "mine.json")
    assert (done.returncode, "no free spawn point" in done.stderr) == (3, True), done.stderr
    report = json.loads((tmp_path / "mine.json").read_text(encoding="utf-8"))
    assert (report["passed"], report["notes"][0]) == (False, f"server {RELEASE}, client {RELEASE}")


def test_a_missing_folder_is_said_before_the_drive(standin, cli):
    assert cli("doctor", *standin.address, "--out", "no/such.json").returncode == 2
