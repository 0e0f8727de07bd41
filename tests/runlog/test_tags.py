import pytest

import carla_ssm as ssm
from carla_ssm.runlog.tags import parse_tags


def test_a_run_keeps_its_tags(cli, tmp_path):
    done = cli("run", "paper/experiment-1", "--out", "run", "--tag", "driver=calm", "--tag", "note = a=b")
    assert done.returncode == 0, done.stderr
    assert ssm.load_run(tmp_path / "run").info.tags == {"driver": "calm", "note": "a=b"}


def test_tags_from_python_are_text(tmp_path):
    ssm.run_scenario("paper/experiment-1", out=tmp_path / "run", tags={"trial": 3})
    assert ssm.load_run(tmp_path / "run").info.tags == {"trial": "3"}


@pytest.mark.parametrize("options", [["calm"], ["=calm"], ["driver="], ["driver=a", "driver=b"]])
def test_a_tag_that_is_not_one_key_and_value_is_refused(options):
    with pytest.raises(ssm.InputError, match="--tag"):
        parse_tags(options)
