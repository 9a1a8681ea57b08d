"""Dependence in rolling windows: its history, for one pair or many."""
