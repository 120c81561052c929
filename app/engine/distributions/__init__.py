"""One family of laws a file, with the methods that are its own."""
