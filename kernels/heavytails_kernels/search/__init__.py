"""The general search: the best law of any family, for any likelihood.

`program` turns search coordinates into a law's parameters, and `loss` gives that law's
likelihood. `summary` stands in for a long sample, `surface` has the local searches, `kinks` the
one for likelihoods that are not smooth, and `best` puts them together.
"""
