"""From columns to dated series of returns."""
