"""Decay rates, convergence studies, fitting and rolling history."""
