"""Tests with p-values."""
