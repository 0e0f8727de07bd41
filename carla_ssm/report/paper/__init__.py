"""Reproducing the paper: its experiments, its figures, and its numbers beside ours."""
