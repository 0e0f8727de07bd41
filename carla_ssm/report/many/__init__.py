"""One page over many runs or a study: figures by group, their differences, where conflicts cluster, the worst."""
