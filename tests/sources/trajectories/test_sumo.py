import subprocess
from pathlib import Path

import pytest

import carla_ssm as ssm

sumo = pytest.importorskip("sumo", reason="needs eclipse-sumo, of the dev extra")
from tools import compare_sumo  # noqa: E402


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sumo")
    compare_sumo.simulate(folder, seconds=160, seed=1)
    return folder


def test_ttc_and_drac_agree_with_the_ssm_device_within_one_per_cent(folder):
    matches = [match for match in compare_sumo.following_matches(folder) if match.adjacent]
    assert len(matches) >= 10
    assert all(match.ttc_error < 0.01 and match.drac_error < 0.01 for match in matches)


def test_pet_agrees_too(folder):
    conflicts = ssm.load_run(folder / "run").conflicts
    theirs = [(compare_sumo.extreme(each, "PET")[0], each) for each in compare_sumo.encounters(folder)]
    pairs = [(pet, compare_sumo.of_pair(conflicts, each)["pet"].min()) for pet, each in theirs if pet <= 2]
    assert pairs and all(ours == pytest.approx(pet, abs=0.01) for pet, ours in pairs)


def test_its_csv_output_reads_as_its_xml(folder, read):
    for name in ("short.xml", "short.csv"):
        options = f"-n cross.net.xml -r traffic.rou.xml --end 20 --fcd-output {name}".split()
        subprocess.run([Path(sumo.SUMO_HOME, "bin", "sumo"), *options], cwd=folder, check=True, capture_output=True)
    types = (folder / "traffic.rou.xml",)
    xml, csv = (read((folder / name).read_bytes(), types=types) for name in ("short.xml", "short.csv"))
    assert list(xml[-1].scene) == list(csv[-1].scene) != []
