from pathlib import Path

import pytest

import carla_ssm as ssm
from carla_ssm.analysis.tagging import Tagger


@pytest.mark.parametrize(
    ("pattern", "path", "tags"),
    [
        ("{town}_{driver}", "a_b/town05_calm_1.log", {"town": "town05", "driver": "calm"}),
        ("{town}_{driver}", "town01_calm.log", {"town": "town01", "driver": "calm"}),
        ("{town}_{driver}.log", "town01_calm.log", {"town": "town01", "driver": "calm"}),
        ("*_{driver}_*", "town05_calm_1.log", {"driver": "calm"}),
        ("{agent}/speed{speed}", "x/my_agent/speed12.5.csv.gz", {"agent": "my_agent", "speed": "12.5"}),
        ("(?P<driver>calm|careless)", "calm/town05_careless_1.log", {"driver": "careless"}),
        ("{town}_{driver}", "a_b/other.log", {}),
    ],
)
def test_tags_from_a_name(pattern, path, tags):
    assert Tagger(None, pattern, None).tags(Path(path)) == tags


def test_a_table_names_inputs_by_name_stem_or_path_and_comes_first(tmp_path):
    (tmp_path / "tags.csv").write_text("Agent;File\r\n007;a.log\r\nB;B\r\nC;night\\a.log\r\n;d.log\r\n", "utf-16")
    tagger = Tagger({"Agent": "none"}, None, tmp_path / "tags.csv")
    paths = [Path(name) for name in ("day/a.log", "b.csv.gz", "night/a.log", "d.log", "e.log")]
    assert [tagger.tags(path)["Agent"] for path in paths] == ["007", "B", "C", "none", "none"]
    assert tagger.check(paths) == ["--tag-table does not match 1 of the inputs, such as e.log."]


@pytest.mark.parametrize(("pattern", "message"), [("town", "braces"), ("{a}_{a}", "cannot"), ("{a}-{b}", "no input")])
def test_a_pattern_that_gives_no_tags_is_refused(pattern, message):
    with pytest.raises(ssm.InputError, match=message):
        Tagger(None, pattern, None).check([Path("a_b.log")])


def test_a_table_that_contradicts_itself_is_refused(tmp_path):
    (tmp_path / "tags.csv").write_text("file,agent\na.log,A\na.log,B\n")
    with pytest.raises(ssm.InputError, match=r"line 3: 'a.log' is listed twice"):
        Tagger(None, None, tmp_path / "tags.csv")
