"""The geometric stable distributions."""
