"""What is done to a sample, and learnt of it, once for all families."""
