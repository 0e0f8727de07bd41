"""Formats that are not read, told by how they begin, so that the refusal can call them by name."""

import re
from pathlib import Path

from carla_ssm.errors import InputError

_AS_TABLE = "Convert it to CSV or Parquet, with a row for each actor and time: time, id, x, y"

_BINARY = {
    b"\x89MCAP": "an MCAP file",
    b"#ROSBAG": "a ROS bag",
    b"SQLite format": "an SQLite database, as a ROS 2 bag or nuPlan's log is",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB": "a MATLAB file",
    b"ARROW1": "an Arrow (Feather) file",
    b"\x93NUMPY": "a NumPy array",
    b"MDF  ": "an MDF measurement",
}
_TEXT = (
    (re.compile(r"""\A\s*(\{\s*["'}]|\[\s*([\[{\]]|("[^"\n]*"|-?[\d.]+)\s*,))"""), "JSON", _AS_TABLE),
    (
        re.compile(r"(?i)\A\W*track_id\W+type\W+traveled_d\W+avg_speed\W+lat\b"),
        "in pNEUMA's format, with a line for each vehicle",
        f"{_AS_TABLE}, in metres",
    ),
    (
        re.compile(r"(?m)\A\s*esmini GIT |^\s*Index \[-\]\s*,\s*TimeStamp \[s\]"),
        "esmini's CSV log",
        f"{_AS_TABLE}, of the centre of each box",
    ),
)


def refuse_binary(path: Path, start: bytes) -> None:
    for signature, name in _BINARY.items():
        if start.startswith(signature):
            raise InputError(f"{path} is {name}, a format that is not read. {_AS_TABLE}")


def refuse_text(path: Path, start: str) -> None:
    for pattern, name, cure in _TEXT:
        if pattern.search(start):
            raise InputError(f"{path} is {name}, a format that is not read. {cure}")
