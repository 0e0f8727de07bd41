"""Reading across the whole of a large map without keeping it in memory."""

import mmap
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

BATCH = 2**17  # waypoints that are paged in at a time


def gather(waypoints: NDArray[np.void], indices: NDArray[Any]) -> NDArray[np.void]:
    """`waypoints[indices]`, for rising indices. Pages that were read from the cache file are given back on the way."""
    mapping: Any = waypoints
    while isinstance(mapping, np.ndarray):
        mapping = mapping.base
    if not isinstance(mapping, mmap.mmap) or not hasattr(mmap, "MADV_DONTNEED"):
        return waypoints.take(indices)
    found = np.empty(len(indices), waypoints.dtype)
    bounds = np.searchsorted(indices, np.arange(0, len(waypoints) + BATCH, BATCH)).tolist()
    for start, end in pairwise(bounds):
        found[start:end] = waypoints[indices[start:end]]
        mapping.madvise(mmap.MADV_DONTNEED)
    return found
