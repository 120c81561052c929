"""The interfaces of distributions, and what every layer uses: errors, limits and validation."""
