"""Files of bins or percentiles."""
