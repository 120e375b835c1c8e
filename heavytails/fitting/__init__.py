"""The public ways to fit, and their results."""
