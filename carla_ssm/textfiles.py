"""Text as people save it: with or without a byte-order mark, as UTF-8, UTF-16 or Windows-1252, with any line ends."""

import codecs
import io
import re
from pathlib import Path
from typing import IO

import chardet

from carla_ssm.errors import InputError

_UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def read_text(path: str | Path, limit: int = 16 * 2**20) -> str:
    """The whole of a small file, with `\\n` for line ends. One of more than `limit` characters is refused."""
    try:
        with Path(path).open("rb") as stream:
            text = decode(stream).read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    if len(text) > limit:
        raise InputError(f"{path} is longer than the limit of {limit:,} characters: is it the right file?")
    return text


def decode(stream: IO[bytes]) -> io.TextIOWrapper:
    """Read a seekable stream as text, piece by piece. Bytes that are not Unicode are read as Windows-1252."""
    found = chardet.detect(stream.read(1024), include_encodings=_UNICODE, no_match_encoding="utf-8")
    stream.seek(0)
    return io.TextIOWrapper(stream, found["encoding"] or "utf-8", "windows-1252")


def one_line(text: str) -> str:
    """A user's text without the characters that would break a row or command a terminal."""
    return _UNPRINTABLE.sub(" ", text)


def natural_order(text: str) -> list[str | int]:
    """A key that sorts trial-2 before trial-10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]{1,18})", text))]


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """A large table's first letter that is not UTF-8 may come long after its start."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("windows-1252", _as_windows_1252)
