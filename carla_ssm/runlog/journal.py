"""What a command of many jobs has finished, so that repeating it with the same --out goes on from there."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from carla_ssm import __version__
from carla_ssm.plugins import file_digest, own_modules
from carla_ssm.runlog.folder import claim_folder, replace_file, reporting_failure

Entry = Mapping[str, Any]


class Journal:
    """A file of JSON lines in a folder of results, which no other command can write to until `close`.

    A finished job holds while its fingerprint, and each of the user's modules that it imported, stay the same.
    """

    def __init__(self, folder: str | Path | None, name: str, file: str, *signs: str) -> None:
        """The folder must be empty, or hold the journal's `file` or another of the `signs` of an earlier command."""
        self._lock = claim_folder(folder, name, (file, *signs))
        self.folder = self._lock.folder
        self.path = self.folder / file
        self.digest = cache(file_digest)
        for module in own_modules():  # Now, since one may be edited while the jobs run.
            self.digest(module)
        self.earlier: list[Any] = []  # the entries of earlier commands
        with reporting_failure(self.folder), self.path.open("a+b") as lines:
            lines.seek(0)
            for line in lines:
                with suppress(ValueError):  # The last line may have been cut off.
                    self.earlier.append(json.loads(line))
            lines.write(b"\n")

    def imports(self, in_worker: Iterable[str]) -> dict[str, str]:
        """The user's modules, here and in a job's worker, with their digests. A far worker's copies are left out."""
        return {file: self.digest(file) for file in sorted({*own_modules(), *filter(os.path.isfile, in_worker)})}

    def are_unchanged(self, imports: Mapping[str, str]) -> bool:
        return all(self.digest(file) == digest for file, digest in imports.items())

    def add(self, entry: Entry) -> None:
        with reporting_failure(self.folder), self.path.open("ab") as lines:
            lines.write(_line(entry))

    def rewrite(self, entries: Iterable[Entry]) -> None:
        with reporting_failure(self.folder):
            replace_file(self.path, b"".join(map(_line, entries)))

    def close(self) -> None:
        self._lock.close()


def fingerprint_of(*parts: object) -> str:
    """It changes with any of the parts, and with the release."""
    return hashlib.sha256(repr((__version__, *parts)).encode(errors="replace")).hexdigest()[:32]


def _line(entry: Entry) -> bytes:
    return json.dumps(entry).encode() + b"\n"
