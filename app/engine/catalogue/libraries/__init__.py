"""Other libraries' names for distributions, and what they mean by each argument."""

from functools import cache

from app.engine.catalogue.libraries import python, statistical
from app.engine.catalogue.libraries.signature import Signature
from app.engine.core.names import folded


@cache
def all_signatures() -> list[Signature]:
    return [
        *python.NUMPY,
        *python.scipy_signatures(),
        *statistical.R,
        *statistical.JULIA,
        *statistical.STAN,
        *python.TORCH,
        *python.RANDOM,
        *statistical.BUGS,
        *statistical.TEXTBOOKS,
    ]


@cache
def _by_name() -> dict[str, list[Signature]]:
    found: dict[str, list[Signature]] = {}
    for signature in all_signatures():
        found.setdefault(folded(signature.name), []).append(signature)
    return found


def signatures_named(name: str) -> list[Signature]:
    return list(_by_name().get(folded(name), ()))
