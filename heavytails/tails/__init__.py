"""What one tail alone says: its index, and the law of its peaks over a threshold."""
