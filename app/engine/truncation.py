"""Conditioning a law on an interval."""

from app.engine.errors import InvalidRequestError
from app.engine.law import Law


def truncated(law: Law, low: float | None, high: float | None) -> Law:
    raise InvalidRequestError("This law can't be truncated. Remove 'truncate'.")
