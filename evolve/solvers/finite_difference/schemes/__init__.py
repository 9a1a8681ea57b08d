"""The finite-difference schemes, one to a file."""
