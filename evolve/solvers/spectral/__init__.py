"""The spectral solver, and the evolved copula: series in a flow's eigenfunctions."""
