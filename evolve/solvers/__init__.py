"""Advancing a start under a flow."""
