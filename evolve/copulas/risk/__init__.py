"""Value at risk and expected shortfall of a weighted sum of two variables."""
