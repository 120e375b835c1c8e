"""Volatility filters."""
