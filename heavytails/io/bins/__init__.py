"""Files of brackets or percentiles."""
