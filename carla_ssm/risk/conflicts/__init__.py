"""Conflicts: tracking them from tick to tick, post-encroachment time, and describing them."""
