"""What the judge measures of each ego, on the truth."""
