"""Forecasts of a later window's copula, and how such forecasts would have done."""
