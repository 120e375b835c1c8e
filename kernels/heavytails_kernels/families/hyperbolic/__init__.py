"""The generalized hyperbolic distribution and the normal inverse Gaussian."""
