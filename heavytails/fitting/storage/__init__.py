"""Tables of fits on disk."""
