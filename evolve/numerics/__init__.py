"""Quadrature, root finding and the formula compiler. Nothing here knows of copulas."""
