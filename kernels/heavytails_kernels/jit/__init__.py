"""Compiling and caching. No other folder touches Numba's internals."""
