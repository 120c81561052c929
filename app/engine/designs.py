"""Sampling designs: how the variates of one request relate to each other."""

from typing import Literal, TypeAlias

Design: TypeAlias = Literal["iid"]
