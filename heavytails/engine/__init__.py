"""Checking and sorting samples, and running work over them in chunks."""
