"""What every request passes through: keys, rate limits, slots, metrics and the log."""
