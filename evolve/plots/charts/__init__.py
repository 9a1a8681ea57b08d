"""Measures through time, and against each other."""
