"""Finding the mass of a density, and integrating it."""
