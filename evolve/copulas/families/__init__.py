"""The named parametric families."""
