"""Methods for any continuous law that need only its density."""
