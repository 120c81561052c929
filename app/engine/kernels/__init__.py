"""Compiled hot paths. None calls a maths library, so their bits are the same on every CPU."""
