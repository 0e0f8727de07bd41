"""`analyze` over a folder: what a second process gains, whether memory grows, and whether results change."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import carla_ssm as ssm
from carla_ssm.runlog.reader import TABLES, Run
from tools.bench.command import Cost, measure
from tools.bench.engine import town, town_file
from tools.bench.timing import Row
from tools.recordings import traffic_recording


def many_runs(count: int = 200, vehicles: int = 10, seconds: float = 10.0) -> Iterator[Row]:
    work = f"analyze on {count} recordings of {vehicles} vehicles and {seconds:g} s"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        files = [
            traffic_recording(folder / f"{seed}.log", town(), vehicles, seconds, seed=seed) for seed in range(count)
        ]
        _analyze(files[:2], 1, folder / "warm-up")
        few = _analyze(files[: count // 10], 2, folder / "few")
        one = _analyze(files, 1, folder / "one")
        two = _analyze(files, 2, folder / "two")
        gain = one.seconds / two.seconds
        yield Row(f"{work}: two jobs against one", f"{gain:.2f}×, in {two.seconds:.0f} s", "about 1.7×", gain >= 1.65)
        memory = f"{two.memory:.0f} MB, and {few.memory:.0f} MB for {count // 10}"
        yield Row("The same: peak memory of a process", memory, "no growth", two.memory < 1.1 * few.memory)
        runs = ssm.load_runs(folder / "two")
        equal = sum(_tables(ssm.analyze(file, town())) == _tables(runs[file.name]) for file in files)
        yield Row("The same: runs whose tables equal those of the file alone", f"{equal}", f"{count}", equal == count)


def _analyze(files: list[Path], jobs: int, out: Path) -> Cost:
    options = ["--map", town_file(), "--ego", "all", "--jobs", jobs, "--out", out]
    return measure(out.parent, "analyze", *files, *options)


def _tables(run: Run) -> list[bytes]:
    return [(run.folder / f"{name}.csv").read_bytes() for name in TABLES]
