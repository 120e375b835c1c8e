"""The dependence between series, and their joint scenarios."""
