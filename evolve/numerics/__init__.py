"""Quadrature, root finding and special functions. Nothing here knows of copulas."""
