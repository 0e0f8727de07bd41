"""Whatever holds trajectories, as a table: delimited text, SUMO's XML, Parquet or a DataFrame."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from carla_ssm.sources.trajectories import foreign
from carla_ssm.sources.trajectories.columns import key
from carla_ssm.sources.trajectories.formats import Hints, header_score
from carla_ssm.sources.trajectories.sumo import read_fcd
from carla_ssm.sources.trajectories.table import Table, open_text, read_table, reporting_unreadable

IN_MEMORY = Path("the DataFrame")  # what messages call data that has no file
_XML = re.compile(r"\s*<(\?xml|!|[\w-]+[^>]*>\s*(<|$))")


@contextmanager
def open_table(data: object, hints: Hints) -> Iterator[Table]:
    """`data` is a Path or a DataFrame."""
    if not isinstance(data, Path):
        from carla_ssm.sources.trajectories.arrow import read_frame

        yield read_frame(IN_MEMORY, data)
        return
    with reporting_unreadable(data), data.open("rb") as file:
        start = file.peek(16)
        foreign.refuse_binary(data, start)
        if start.startswith(b"PAR1"):
            from carla_ssm.sources.trajectories.arrow import read_parquet

            yield read_parquet(data, file)
            return
    with open_text(data) as text:
        head = text.read(4096)
        text.seek(0)
        foreign.refuse_text(data, head)
        yield read_fcd(data, text) if _XML.match(head) else read_table(data, text, lambda cells: _score(cells, hints))


def _score(cells: list[str], hints: Hints) -> int:
    named = {key(title) for option in hints.columns for title in re.findall(r"=([^,:]+)", option)}
    return header_score(cells) + len(named.intersection(map(key, cells)))
