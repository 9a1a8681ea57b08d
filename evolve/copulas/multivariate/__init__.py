"""Copulas of three or more variables."""
