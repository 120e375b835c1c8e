"""The generalized normal-Laplace distribution, its special cases and its logarithmic forms."""
