"""Where things are on disk: the files that ship with the package, and the user's cache."""

import os
from pathlib import Path
from typing import Literal

import platformdirs

PACKAGE = Path(__file__).resolve().parent


def shipped(folder: Literal["maps", "scenarios"]) -> Path:
    """A wheel has these folders inside the package; a checkout has them beside it."""
    inside = PACKAGE / folder
    return inside if inside.is_dir() else PACKAGE.parent / folder


def cache_folder() -> Path:
    """Holds compiled kernels and road tables. It may be absent, read-only or deleted at any time."""
    return Path(os.environ.get("CARLA_SSM_CACHE") or platformdirs.user_cache_dir("carla_ssm", appauthor=False))


def kernel_folder() -> Path:
    return cache_folder() / "kernels"
