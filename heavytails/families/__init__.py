"""The laws, each with all that is its own, and their registry."""
