"""Base classes that many distributions share, which supply their cdf and quantiles."""
