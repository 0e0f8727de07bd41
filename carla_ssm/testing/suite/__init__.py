"""Many cases: grids, workers, results and their comparison."""
