"""A result as text, HTML and plots."""
