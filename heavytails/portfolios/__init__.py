"""Dependence, joint scenarios and the risk of a book."""
