"""Laws from whatever the user knows: a quantile function, cdf, density, hazard or moments."""
