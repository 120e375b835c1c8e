"""Users' files to a table of returns, and tables to files."""
