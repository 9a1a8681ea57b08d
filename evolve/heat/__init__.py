"""The heat flow: its sine series, its two solvers, and the evolved copula."""
