"""The interface of a family's kernels: samples in, result rows out, distributions and batches."""
