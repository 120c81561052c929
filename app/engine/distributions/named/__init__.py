"""The univariate laws of `scipy.stats`, their everyday names, and a few more in the same mould."""
