"""The Laplace-Weibull mixture and the double Weibull distribution."""
