"""Volatility filters, risk figures, rolling forecasts and backtests."""
