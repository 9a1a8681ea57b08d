"""A copula whose parameter moves with the data."""
