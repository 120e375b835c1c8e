"""The general search: the best law of a family under constraints, for any kind of likelihood.

`constraints` checks what the user holds and ties, `axes` and `charts` give a family's remaining
parameters coordinates, and `surface`, `kinks` and `best` search those.
"""
