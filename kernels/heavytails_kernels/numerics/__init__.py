"""Special functions, optimisation, root finding and quadrature, independent of any family."""
