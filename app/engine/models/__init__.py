"""Random variables that depend on one another."""
