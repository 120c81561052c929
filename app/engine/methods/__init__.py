"""Methods that serve many laws, one principle a file."""
