"""Uniform generators, and the lanes through which methods read them."""
