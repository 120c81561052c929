"""From a characteristic function to a cdf and a density."""
