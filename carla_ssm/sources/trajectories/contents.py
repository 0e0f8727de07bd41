"""Reading a file once, into a spool and a registry, and working out how to take its numbers."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.sources.trajectories import units
from carla_ssm.sources.trajectories.columns import FIELDS, key, listed, unread_positions
from carla_ssm.sources.trajectories.formats import Format, Hints, detect, header_score, mirrored
from carla_ssm.sources.trajectories.registry import ActorRegistry
from carla_ssm.sources.trajectories.samples import Samples, check_columns, read_samples, take_units_row
from carla_ssm.sources.trajectories.spool import Spool
from carla_ssm.sources.trajectories.sumo import read_fcd
from carla_ssm.sources.trajectories.table import Table, open_text, read_table

_CARLA_NAMES = re.compile(r"(transform)?(locationx|rotationyaw)|rolename|elapsedseconds|extentx")


class Contents:
    def __init__(self, path: Path, hints: Hints, road: Road | None) -> None:
        self.spool = Spool()
        self.registry = ActorRegistry()
        self.notes: list[str] = []  # what was assumed
        self.flaws: list[str] = []  # what was wrong
        self._units: dict[str, str] = {}  # by field, those that the file leaves unsaid
        self._drops_accel = False
        self.format, header = self._read(path, hints)
        if not self.spool.count:
            raise InputError(f"{path} has no rows of data")
        if self.format.name == "csv" and (unread := unread_positions(header, self.format.groups)):
            self.notes.append(f"no actor is read from {listed(unread)}; for one, name its columns as in other_x")
        if self.format.companion and self.format.companion.is_file():
            self._read(self.format.companion, Hints())
            self.notes.append(f"the actors of {self.format.companion.name} are included")
        try:
            self.prescan = units.prescan(self.spool.chunks(), self.registry)
            self._find_units()
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        self._mirrored = hints.frame == "carla" or (hints.frame is None and self._is_left_handed(header, road))

    def oriented(self, vectors: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Positions or velocities from the prescan, as x + iy, in the frame of `chunks`."""
        return vectors.conj() if self._mirrored else vectors

    def chunks(self) -> Iterator[Samples]:
        """Samples in order of time: SI, radians, right-handed."""
        for chunk in self.spool.chunks():
            for name, unit in self._units.items():
                values = chunk[name]
                chunk[name] = units.to_radians(values, unit) if name == "heading" else values * FIELDS[name].units[unit]
            if self._drops_accel:
                chunk["accel"] = math.nan
            yield mirrored(chunk) if self._mirrored else chunk

    def _read(self, path: Path, hints: Hints) -> tuple[Format, list[str]]:
        with open_text(path) as text:
            is_xml = re.match(r"\s*<(\?xml|!|[\w-]+[^>]*>\s*(<|$))", text.read(4096))
            text.seek(0)
            table = read_fcd(path, text) if is_xml else read_table(path, text, lambda cells: _score(cells, hints))
            found = detect(table, hints)
            check_columns(table, found.groups[0], found.rate)
            found = replace(found, groups=take_units_row(table, found.groups))
            self._spool_rows(table, found)
        return found, table.header

    def _spool_rows(self, table: Table, found: Format) -> None:
        self.registry.exact_names = found.name == "sumo-fcd"
        for samples in read_samples(table, found.groups, self.registry, found.rate):
            self.spool.add(found.adjust(samples))
        self.flaws += table.flaws
        for entry in self.registry.entries:
            entry.type_name = found.classes.get(entry.name) or found.codes.get(entry.type_name, entry.type_name)

    def _find_units(self) -> None:
        columns = self.format.groups[0].columns
        unsaid = [name for name, column in columns.items() if not column.unit]
        units.check_time(self.prescan, columns)
        if "heading" in unsaid:
            self._units["heading"] = units.heading_unit(self.prescan)
        if "vx" in unsaid and "vy" in unsaid:
            self._units["vx"] = self._units["vy"] = units.speed_unit(self.prescan, "vx")
        elif "speed" in unsaid:
            self._units["speed"] = units.speed_unit(self.prescan, "speed")
        units.check_positions(self.prescan)
        self.notes += self.prescan.notes
        if self.prescan.step and (brief := int((self.prescan.spans.first == self.prescan.spans.last).sum())):
            self.notes.append(f"actors with one sample are there for that tick alone; the file has {brief}")
        self._drops_accel = self.format.name == "csv" and units.is_accel_unsigned(self.prescan)
        if self._drops_accel:
            self.notes.append("the accelerations have no sign, so they are derived from the speeds instead")

    def _is_left_handed(self, header: list[str], road: Road | None) -> bool:
        """A mirror image has the same risks, so the frame matters only for a map and for the words left and right."""
        if self.format.name != "csv":
            return False
        left_handed = units.fits_mirrored(self.prescan, road) if road else None
        if left_handed is None:
            left_handed = self._looks_like_carla(header)
        if left_handed:
            self.notes.append("positions are read as CARLA's, with y to the right; if not, give --frame right-handed")
        return left_handed

    def _looks_like_carla(self, header: list[str]) -> bool:
        has_carla_names = any(_CARLA_NAMES.fullmatch(key(name)) for name in header)
        heading = self.format.groups[0].columns.get("heading")
        if heading is None:
            return has_carla_names or any(entry.is_blueprint for entry in self.registry.entries)
        in_degrees = (heading.unit or self._units["heading"]).startswith("deg")
        return in_degrees and (has_carla_names or "yaw" in key(header[heading.index]))


def _score(cells: list[str], hints: Hints) -> int:
    named = {key(title) for option in hints.columns for title in re.findall(r"=([^,:]+)", option)}
    return header_score(cells) + len(named.intersection(map(key, cells)))
