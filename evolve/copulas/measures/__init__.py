"""Measures of dependence and expectations, for any copula, by the best route that it has."""
