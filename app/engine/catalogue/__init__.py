"""The registry of distributions and methods, and the look-up of one from its description."""
