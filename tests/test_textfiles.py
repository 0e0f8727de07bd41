import io

import pytest

import carla_ssm as ssm
from carla_ssm.paths import shipped
from carla_ssm.textfiles import decode

ENCODINGS = ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
TEXTS = ["slow: 3", "name: ½\n", "name: ±0.5\n", "file;a\ncafé;é\n", "a: José °C €5\n", "# Überholen\nmap: straight\n"]
TEXTS += ["# þór ÿ\nb: 2\n", "time,id,x,y,name\n0,1,0.5,0,\x1b[32mMüller\x1b[0m\n", "-" * 70]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_short_file_reads_the_same_however_it_is_saved(encoding):
    assert [decode(io.BytesIO(text.encode(encoding))).read() for text in TEXTS] == TEXTS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_may_begin_in_any_script(encoding):
    for shift in range(4):
        text = f"#{' ' * shift}{'前方車両が急ブレーキ🚗Проверка' * 9}\nmap: straight\n"
        assert decode(io.BytesIO(text.encode(encoding))).read() == text


def test_a_large_table_streams_and_its_last_row_may_be_the_first_in_windows_1252():
    stream = io.BytesIO(b"0,car\n" * 200_000 + "1,Zoë\n".encode() + "2,Müller\n".encode("cp1252"))
    text = decode(stream)
    assert text.readline() == "0,car\n"
    assert stream.tell() < 100_000
    assert text.readlines()[-2:] == ["1,Zoë\n", "2,Müller\n"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_map_keeps_its_names(tmp_path, encoding):
    text = (shipped("maps") / "straight.xodr").read_text().replace('name="', 'name="Königstraße ', 1)
    (tmp_path / "map.xodr").write_text(text, encoding)
    assert ssm.Road.from_opendrive(tmp_path / "map.xodr").opendrive == text
