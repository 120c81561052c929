"""Methods for any continuous distribution that need only its density."""
