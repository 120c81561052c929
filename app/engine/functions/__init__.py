"""Ways to compute a law's density, masses, cdf, quantiles and moments."""
