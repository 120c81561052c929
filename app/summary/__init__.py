"""Summaries of a sample of any size, in flat memory. `job.SummaryJob` is the way in."""
