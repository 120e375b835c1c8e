"""The doubly Pareto-uniform distribution and its one-tailed forms."""
