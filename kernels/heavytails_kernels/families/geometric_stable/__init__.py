"""The geometric stable laws."""
