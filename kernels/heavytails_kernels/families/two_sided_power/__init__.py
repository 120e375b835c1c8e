"""The two-sided power distributions: TP, GTP, UTP and TSP."""
