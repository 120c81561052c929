"""Distributions that users give by a formula or by data."""
