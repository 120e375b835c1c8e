"""The general search: the best law of any family, for any likelihood."""
