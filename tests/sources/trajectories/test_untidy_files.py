import gzip
import random
import re
import tracemalloc

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.sources.trajectories import TrajectorySource, samples, spool, units
from tests.sources.trajectories.test_formats import NGSIM, fcd, lines, ngsim_row

HEADER = "time,id,x,y,heading,speed,type"
ROWS = [
    f"{n / 10},{name},{start + speed * n / 10},2.5,0.0,{speed},{kind}"
    for n in range(4)
    for name, start, speed, kind in (("Zoë", 1000.5, 20.5, "car"), ("lead", 1030.25, 10.0, "truck"))
]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "semicolons and decimal commas": GERMAN,
    "thousands points": re.sub(r";1(\d{3})", r";1.\1", GERMAN),
    "thousands spaces": re.sub(r";1(\d{3})", ";1\N{NO-BREAK SPACE}\\1", GERMAN),
    "thousands commas": re.sub(r",1(\d{3}\.\d+)", r',"1,\1"', CLEAN),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "letter case": CLEAN.replace(HEADER, HEADER.upper()).replace("truck", "Truck"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,\n  \n"),
    "title": "Test drive, run 3\nsep=,\n\n" + CLEAN,
    "units in the header": CLEAN.replace(HEADER, "Time [s],ID,X (m),y_m,Heading (°),Speed (m/s),Type"),
    "units row": CLEAN.replace(HEADER, HEADER + "\ns,,m,m,rad,m/s,"),
    "header again": CLEAN.replace(ROWS[4], f"{HEADER}\n{ROWS[4]}"),
    "unsorted": "\n".join([HEADER, *random.Random(0).sample(ROWS, len(ROWS))]),
    "rows twice": CLEAN + "\n".join(ROWS),
    "cut off": CLEAN + "0.4,lead,10",
    "clock times": re.sub(r"(?m)^0\.", "00:00:00.", CLEAN),
}


def states(frames):
    return [(frame.scene.time, list(frame.scene), frame.egos) for frame in frames]


@pytest.mark.parametrize("change", SAME)
def test_untidy_files_read_as_the_clean_one(read, change):
    assert states(read(SAME[change])) == states(read(CLEAN))


BOMB = '<!DOCTYPE a [<!ENTITY a0 "x">' + "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(12)) + "]>"
REFUSED = {
    "is empty": "",
    "no rows of data": HEADER,
    "no column that reads as x or y.*--column x=NAME": "time,east,north\n0,1,2",
    "latitude and longitude": "time,lat,lon\n0,1,2",
    "--rate": "frame,x,y\n0,1,2",
    "line 3: in column 'x', 'about 5' is not a number": "time,x,y\n0,1,2\n1,about 5,2",
    "line 2: the time is missing": "time,x,y\n,1,2",
    "line 2: the id is missing": "time,id,x,y\n0,,1,2",
    "line 2: 5 values under 3 names": "time,x,y\n0,1,5,2,5",
    "'1,234' may have a decimal or a thousands mark": 'time,x,y\n0,"1,234",2',
    "lines 2 and 3: actor 1 is in two places.*--column id": "time,x,y\n0,1,2\n0,9,2",
    "100 apart in time.*:ms": "time,x,y\n0,1,2\n100,2,2",
    "100 times as fast": "time,x,y,speed\n0,0,0,10\n1,1000,0,10",
    "headings do not point": "time,x,y,heading\n0,0,0,0\n1,1,1,0",
    "neither a CARLA recording nor text": b"PK\3\4\x14\0\0\0",
    "nor text. Save a workbook": random.Random(0).randbytes(5000),
    "longer than the limit": "time,x,y\n" + "1" * 2**18,
    "limit of 50,000 rows have one time": gzip.compress(b"time,x,y\n" + b"0,0,0\n" * 70_000),
    "not the output of sumo --fcd-output": "<OpenDRIVE>\n<road/></OpenDRIVE>",
    "DOCTYPE": f"{BOMB}<fcd-export>&a12;</fcd-export>",
    "nested deeper": "<fcd-export>" + "<a>" * 100_000,
    "no tag within the limit": '<fcd-export><a b="' + "c" * 2**23,
    "longitude and latitude": fcd('<!-- <fcd-output.geo value="true"/> -->'),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_cause(read, message):
    with pytest.raises(ssm.InputError, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize(("column", "message"), [("x", "FIELD=COLUMN"), ("x=east", "no column"), ("x=y:yd", "units")])
def test_a_wrong_mapping_is_explained(read, column, message):
    with pytest.raises(ssm.InputError, match=message):
        read(CLEAN, columns=(column,))


def test_a_missing_position_is_unknown_not_safe(read):
    frame = read(CLEAN.replace("1031.25", "n/a"))[1]
    assert ssm.Monitor().assess(frame.scene, 1).unknown == (2,)
    assert [event.kind for event in frame.events] == ["bad_data"]


def test_the_command_leaves_nothing_behind_on_a_refusal(cli, tmp_path):
    (tmp_path / "bad.csv").write_text("time,x,y\n0,1,2\n0,9,2")
    done = cli("analyze", "bad.csv", "--out", "run")
    assert (done.returncode, done.stderr.count("\n"), list(tmp_path.glob("run/*"))) == (2, 1, [])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "sound", [CLEAN, GERMAN, fcd(), lines(NGSIM, ngsim_row)], ids=["csv", "german", "fcd", "ngsim"]
)
def test_fuzzed_files_are_read_or_refused(read, sound):
    rng = random.Random(1)
    outcomes = set()
    pieces = [
        b"",
        b"\0",
        b'"',
        b"\n",
        b",",
        b";",
        b"-",
        b"<",
        b"\xff",
        b"1e308",
        b"1e18",
        b"nan",
        b"inf",
        b":",
        b"&",
        b"9" * 30,
    ]
    for _ in range(150):
        data = sound.encode()
        for _ in range(rng.randint(1, 3)):
            index = rng.randrange(len(data))
            data = data[:index] + rng.choice([*pieces, rng.randbytes(2)]) + data[index + rng.choice([0, 1, 4, 30]) :]
        try:
            outcomes.add(bool(read(data)))
        except ssm.InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_a_long_unsorted_file_is_streamed(tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "_CELLS_AT_ONCE", 8000)
    monkeypatch.setattr(spool, "_IN_MEMORY", 1000)
    monkeypatch.setattr(spool, "_PAGE", 16)
    monkeypatch.setattr(units, "_MAX_PAIRS", 1000)
    order = np.random.default_rng(0).permutation(30_000).tolist()
    (tmp_path / "long.csv").write_text(
        "time,id,x,y\n" + "".join(f"{n // 100},{n % 100},{n // 100},{n % 100}\n" for n in order)
    )
    (tmp_path / "short.csv").write_text(CLEAN)
    list(TrajectorySource(tmp_path / "short.csv").frames())  # Loads the kernels.
    tracemalloc.start()
    try:
        source = TrajectorySource(tmp_path / "long.csv")
        seen = [(frame.scene.time, frame.scene.rows["x"].sum()) for frame in source.frames()]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    source.close()
    assert seen == [(time, 100 * time) for time in range(300)]
    assert peak < 30_000 * samples.SAMPLE.itemsize
