"""Each family's law and its own fit."""
