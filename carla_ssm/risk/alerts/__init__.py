"""Alerts: hypotheses about the next seconds, the rules that judge them, and the policy that sets those."""
