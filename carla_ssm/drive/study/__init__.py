"""Studies: a file of trials and conditions, the order in which each participant meets them, and their session."""
