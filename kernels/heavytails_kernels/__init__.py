"""Compiled kernels of heavytails: arrays and numbers in; arrays, numbers and codes out.

Nothing here is public. `docs/architecture.md` describes the contracts between the modules.
"""
