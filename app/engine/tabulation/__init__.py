"""Numerical inversion: from a quantile function, a cdf or a density to a table."""
