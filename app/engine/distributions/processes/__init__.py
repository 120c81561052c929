"""Random processes in time."""
