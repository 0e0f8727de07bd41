"""Text as people save it: with or without a byte-order mark, as UTF-8, UTF-16 or Windows-1252, with any line ends."""

import codecs
import io
import re
from pathlib import Path
from typing import IO

from carla_ssm.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
    """Read a seekable stream as text, piece by piece."""
    start = stream.read(64)
    stream.seek(0)
    encoding = _encoding(start)
    return io.TextIOWrapper(stream, encoding, errors="windows-1252" if encoding == "utf-8-sig" else "replace")


def one_line(text: str) -> str:
    """A user's text without the characters that would break a row or command a terminal."""
    return _UNPRINTABLE.sub(" ", text)


def natural_order(text: str) -> list[str | int]:
    """A key that sorts trial-2 before trial-10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]{1,18})", text))]


def _encoding(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) > 1 and start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    if len(start) > 1 and start[0::2].count(0) > len(start) / 4:
        return "utf-16-be"
    return "utf-8-sig"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("windows-1252", _as_windows_1252)
