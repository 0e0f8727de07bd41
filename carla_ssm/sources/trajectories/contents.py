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
from carla_ssm.runlog.quality import DataQuality
from carla_ssm.sources.trajectories import units
from carla_ssm.sources.trajectories.cleaning.cleaner import Cleaner
from carla_ssm.sources.trajectories.cleaning.contradictions import Contradictions
from carla_ssm.sources.trajectories.cleaning.noise import NOISY, measure_noise
from carla_ssm.sources.trajectories.cleaning.placeholders import Placeholders
from carla_ssm.sources.trajectories.cleaning.reference import ReferenceCheck
from carla_ssm.sources.trajectories.cleaning.stretches import in_stretches
from carla_ssm.sources.trajectories.columns import FIELDS, key, listed, unread_positions
from carla_ssm.sources.trajectories.formats import Format, Hints, detect, mirrored
from carla_ssm.sources.trajectories.markers import refuse_marker_points
from carla_ssm.sources.trajectories.opening import IN_MEMORY, open_table
from carla_ssm.sources.trajectories.registry import ActorRegistry
from carla_ssm.sources.trajectories.samples import Samples, check_columns, read_samples, take_units_row
from carla_ssm.sources.trajectories.spool import Spool
from carla_ssm.sources.trajectories.table import Table

_CARLA_NAMES = re.compile(r"(transform)?(locationx|rotationyaw)|rolename|elapsedseconds|extentx")
_MOTION = {"heading", "qw", "speed", "vx", "accel"}
_OFTEN_WRONG = 0.2  # of the actors, from which the file counts as not stating a field


class Contents:
    """`data` is a Path or a DataFrame."""

    def __init__(self, data: object, hints: Hints, road: Road | None) -> None:
        self.path = data if isinstance(data, Path) else IN_MEMORY
        self.spool = Spool()
        self.registry = ActorRegistry()
        self.quality = DataQuality()
        self.notes: list[str] = []  # what was assumed about the file as a whole
        self.flaws: list[str] = []  # what was wrong
        self._units: dict[str, str] = {}  # by field, those that the file leaves unsaid
        self._drops_accel = False
        self._placeholders = Placeholders()
        self._contradictions: Contradictions | None = None
        self.format, header = self._read(data, hints)
        if not self.spool.count:
            raise InputError(f"{self.path} has no rows of data")
        if self.format.name == "csv" and (unread := unread_positions(header, self.format.groups)):
            self.quality.leave_out(f"no actor is read from {listed(unread)}; for one, name its columns as in other_x")
        if self.format.companion and self.format.companion.is_file():
            self._read(self.format.companion, Hints())
            self.notes.append(f"the actors of {self.format.companion.name} are included")
        if len(self.registry.cases) > 1:
            self.notes.append(f"its {len(self.registry.cases):,} cases come one after another")
        try:
            self._examine(hints)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        self._mirrored = hints.frame == "carla" or (hints.frame is None and self._is_left_handed(header, road))
        self.quality.format = self.format.name
        self.quality.frame = "carla" if self._mirrored else "right-handed"
        self.quality.reference = self.format.reference

    def oriented(self, vectors: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Positions or velocities from the prescan, as x + iy, in the frame of `chunks`."""
        return vectors.conj() if self._mirrored else vectors

    def chunks(self) -> Iterator[Samples]:
        """Samples in order of time: SI, radians, right-handed."""
        chunks = self._cleaner.chunks()
        return map(mirrored, chunks) if self._mirrored else chunks

    def _measured(self) -> Iterator[Samples]:
        """Samples in order of time, with the units that are known so far applied."""
        for chunk in self._placeholders.without(self.spool.chunks()):
            for name, unit in self._units.items():
                values = chunk[name]
                chunk[name] = units.to_radians(values, unit) if name == "heading" else values * FIELDS[name].units[unit]
            if self._drops_accel:
                chunk["accel"] = math.nan
            if self._contradictions:
                self._contradictions.mend(chunk)
            yield chunk

    def _read(self, data: object, hints: Hints) -> tuple[Format, list[str]]:
        with open_table(data, hints) as table:
            found = detect(table, hints)
            check_columns(table, found.groups[0], found.rate)
            found = replace(found, groups=take_units_row(table, found.groups))
            if found.name == "csv":
                refuse_marker_points(table, found.groups)
            self._spool_rows(table, found)
        return found, table.header

    def _spool_rows(self, table: Table, found: Format) -> None:
        self.registry.exact_names = found.name == "sumo-fcd"
        for samples in read_samples(table, found.groups, self.registry, found.rate):
            self.spool.add(found.adjust(samples))
        self.flaws += table.flaws
        self.quality.notes += table.notes
        for entry in self.registry.entries:
            entry.type_name = found.classes.get(entry.name) or found.codes.get(entry.type_name, entry.type_name)
            if entry.name == found.hero:
                entry.role = "ego"

    def _examine(self, hints: Hints) -> None:
        if self.format.name != "sumo-fcd":
            self._placeholders.find(self.spool.chunks)
        elif hints.smooth_window is None:  # What looks like noise in SUMO is its drivers' dawdling.
            hints = replace(hints, smooth_window=0.0)
        if self._placeholders.actors:
            self.quality.leave_out(
                "rows that hold a placeholder for a position, such as (0, 0) before an actor is spawned, are left "
                f"out; actors with such rows: {self._placeholders.actors:,}"
            )
        noise = measure_noise(self._measured(), len(self.registry.entries))
        usual_noise = float(np.median(noise[noise > NOISY])) if (noise > NOISY).any() else 0.0
        self.prescan = units.prescan(self._measured(), self.registry, usual_noise)
        self._find_units()
        self.quality.units = units.units_used(self.format.groups[0].columns, self._units)
        if self.format.name != "sumo-fcd" and self.format.groups[0].columns.keys() & _MOTION:
            is_assumed = (self.format.name, self.format.reference, hints.reference) == ("csv", "centre", None)
            self._hold_against_motion(usual_noise, checks_reference=is_assumed)
        self._cleaner = Cleaner(self._measured, noise, self.prescan.step, hints, self.quality)
        if self._cleaner.is_smoothing:
            smoothed = units.prescan(self._cleaner.chunks(), self.registry, usual_noise / 2)
            self.prescan = replace(smoothed, step=self.prescan.step)

    def _hold_against_motion(self, noise: float, checks_reference: bool) -> None:
        types = list(map(self.format.actor_type, self.registry.entries))
        is_wheeled = np.array([each is not None and each.kind in ("vehicle", "cyclist") for each in types])
        lengths = np.array([each.length if each and each.kind == "vehicle" else math.nan for each in types])
        found = Contradictions(is_wheeled, noise)
        reference = ReferenceCheck(lengths, noise)
        for stretches in in_stretches(self._measured()):
            found.add(stretches)
            if checks_reference:
                reference.add(stretches)
        found.finish()
        reference.refuse_if_front()
        self._contradictions = found
        self._note_mended(found.flips.actors, "the headings of {} are half a turn off at times, and are turned back")
        words = {"speed": "velocities" if "vx" in self.quality.units else "speeds", "accel": "accelerations"}
        for fields, wrong in found.wrong.items():
            what = words.get(fields[0], "headings")
            problem = f"the {what} stated for {{}} contradict the way travelled, so they are derived from the positions"
            self._note_mended(np.flatnonzero(wrong).tolist(), problem)
            if wrong.mean() > _OFTEN_WRONG:
                self.quality.units = {name: unit for name, unit in self.quality.units.items() if name not in fields}

    def _note_mended(self, actors: list[int], note: str) -> None:
        if actors:
            names = listed([self.registry.entries[index].name for index in actors[:26]])
            self.quality.notes.append(
                note.format(f"actor {names}" if len(actors) == 1 else f"{len(actors):,} actors ({names})")
            )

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
        units.check_sizes(self.prescan)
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
