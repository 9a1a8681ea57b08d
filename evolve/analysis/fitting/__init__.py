"""Fitting families, gamma transforms and the time of a flow to a sample."""
