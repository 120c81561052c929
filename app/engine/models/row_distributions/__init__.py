"""Distributions whose parameters may differ from row to row. `choose.py` picks the way to draw."""
