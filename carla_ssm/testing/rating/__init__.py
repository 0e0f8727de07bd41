"""A protocol's view of a suite's results: colours and points, or a sheet of clauses."""
