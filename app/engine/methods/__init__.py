"""Methods that serve many distributions, one principle a file."""
