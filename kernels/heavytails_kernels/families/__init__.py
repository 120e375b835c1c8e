"""Each family's distribution kernels and its own fit kernel."""
