"""One page over many runs: rates by group, the differences between groups, where conflicts cluster, the worst."""
