"""Parquet panels that are read a piece at a time."""
