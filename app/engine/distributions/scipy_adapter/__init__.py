"""Continuous families of `scipy.stats` as our own, corrected where SciPy is inaccurate."""
