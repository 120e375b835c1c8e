"""Preprocessing and diagnostics of a sample, done once for all families."""
