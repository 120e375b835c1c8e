"""What a family is given and what it gives back: samples, result rows, laws, batches."""
