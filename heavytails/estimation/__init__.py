"""From a model and the data as they were observed to an outcome."""
