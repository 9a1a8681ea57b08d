"""Archimedean copulas and their generalisation."""
