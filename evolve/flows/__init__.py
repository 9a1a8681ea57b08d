"""The equation as a value: one file for each flow."""
