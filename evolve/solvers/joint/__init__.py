"""The flow of three or more variables."""
