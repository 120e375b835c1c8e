"""The two-sided power laws: TP, GTP, UTP and TSP."""
