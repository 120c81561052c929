"""From a characteristic function to its density and cdf."""
