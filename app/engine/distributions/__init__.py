"""Each distribution is in a file or folder of its name, with its own methods."""
