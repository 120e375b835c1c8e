"""The generalized normal-Laplace law, its special cases and its logarithmic forms."""
