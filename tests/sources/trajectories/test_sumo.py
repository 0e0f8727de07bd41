import subprocess
from pathlib import Path

import pytest

import carla_ssm as ssm
from tests.sources.trajectories.made import least_t_c, notes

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


STOPS = """<routes>
  <vType id="adult" vClass="pedestrian"/>
  <route id="r" edges="left0A0 A0right0"/>
  <vehicle id="0" route="r" depart="0"><stop lane="left0A0_0" endPos="100" duration="30" parking="true"/></vehicle>
  <person id="0" type="adult" depart="0" departPos="160"><ride from="left0A0" to="A0right0" lines="2"/></person>
  <personFlow id="p" begin="0" end="1" number="3" departPos="160">
    <ride from="left0A0" to="A0right0" lines="2"/>
  </personFlow>
  <vehicle id="1" route="r" depart="6"><stop lane="left0A0_0" endPos="102" duration="30" parking="true"/></vehicle>
  <vehicle id="2" route="r" depart="12"><stop lane="left0A0_0" startPos="150" endPos="170" duration="5"/></vehicle>
</routes>"""


@pytest.mark.parametrize("name", ["stops.xml", "stops.csv", "stops.parquet"])
def test_what_sumo_stacks_never_collides(folder, read, name):
    (folder / "stops.rou.xml").write_text(STOPS)
    options = f"-n cross.net.xml -r stops.rou.xml --end 34 --step-length 0.5 --fcd-output {name}".split()
    subprocess.run([Path(sumo.SUMO_HOME, "bin", "sumo"), *options], cwd=folder, check=True, capture_output=True)
    frames = read((folder / name).read_bytes())
    assert [actor.kind for actor in frames[2].scene] == ["vehicle", "walker"]
    assert least_t_c(frames) > 1 and "passengers" in notes(frames)
    subprocess.run([Path(sumo.SUMO_HOME, "bin", "sumo"), "--mesosim", *options], cwd=folder, capture_output=True)
    with pytest.raises(ssm.InputError, match="mesoscopic"):
        read((folder / name).read_bytes())
