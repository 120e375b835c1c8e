"""The generalized hyperbolic law and the normal inverse Gaussian."""
