"""The doubly Pareto-uniform law and its one-tailed forms."""
