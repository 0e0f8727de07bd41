"""The YAML format of scenarios: reading it, its schema, its units and its parameters."""
