"""From data to the distributions that fit them, by maximum likelihood."""
