"""Rolling forecasts, and their tests and scores."""
