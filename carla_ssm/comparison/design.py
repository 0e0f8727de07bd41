"""How the user wants runs compared."""

from collections.abc import Sequence
from typing import NamedTuple


class Design(NamedTuple):
    by: Sequence[str] = ()  # the tags that make the groups; none for a study's conditions, or else for one group
    baseline: str | None = None  # a group's name; None for the first
    paired_by: str | None = None  # a tag; None for the participant, if there is one
