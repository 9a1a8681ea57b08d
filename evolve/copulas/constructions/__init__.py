"""Copulas made from other copulas, or from a user's own function."""
