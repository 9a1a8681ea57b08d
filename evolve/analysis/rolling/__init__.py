"""Dependence in rolling windows: its history, and forecasts of it."""
