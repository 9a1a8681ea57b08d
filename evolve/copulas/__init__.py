"""What a copula is: families, constructions, measures and the validity check."""
