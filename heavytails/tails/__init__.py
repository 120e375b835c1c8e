"""What one tail alone says: its index, and the distribution of its peaks over a threshold."""
