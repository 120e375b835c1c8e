"""Statistics of samples, for tests and plots."""
