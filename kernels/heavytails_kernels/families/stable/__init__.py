"""The stable laws."""
