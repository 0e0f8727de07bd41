"""Many runs as evidence: reading them, putting them in groups, and telling whether the groups differ."""
