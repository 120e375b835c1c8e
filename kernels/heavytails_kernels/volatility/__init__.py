"""Volatility filters: their recursion and their estimates."""
