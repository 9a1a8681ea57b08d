"""A copula at one time, mostly over the unit square."""
