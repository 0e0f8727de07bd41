"""Reference drivers: models of people, to set beside a controller. They only brake."""
