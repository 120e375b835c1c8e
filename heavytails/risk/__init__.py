"""Value at risk and expected shortfall of fitted distributions."""
