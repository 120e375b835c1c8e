"""Functions, searches and sums that know nothing of any family."""
