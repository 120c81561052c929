"""Uniform generators, and lanes: each variate's own sequence of uniforms."""
