"""The distributions, each with all that is its own, and their registry."""
