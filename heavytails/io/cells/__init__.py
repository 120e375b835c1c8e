"""From rows to a header and columns of numbers, dates and names."""
