"""From paths, archives and streams to the rows of each file."""
