"""The one causal estimator, which derives and filters whatever a source lacks."""
