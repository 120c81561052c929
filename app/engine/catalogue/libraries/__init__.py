"""Other libraries' names for distributions, and what they mean by each argument."""

import re
from dataclasses import replace
from functools import cache

from app.engine.catalogue.libraries import python, statistical
from app.engine.catalogue.libraries.signature import Signature
from app.engine.core.names import folded

# By any part of the dotted path before a function's name. The first that matches decides.
_LIBRARIES = (
    ("np numpy rng generator gen rs prng", ("NumPy",)),
    ("scipy stats st ss sps sp", ("SciPy",)),
    ("torch distributions dist dists td D", ("PyTorch",)),
    ("Distributions", ("Julia",)),
    # `from numpy import random` is as usual as `import random`.
    ("random", ("Python's random", "NumPy")),
)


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


def is_qualified(name: str) -> bool:
    """Whether it has a module before it, as `np.random.normal` and `MASS::mvrnorm` do."""
    return "." in name or "::" in name


def signatures_named(name: str) -> list[Signature]:
    if not is_qualified(name):
        return list(_by_name().get(folded(name), ()))
    *path, last = re.split(r"\.|::", name)
    libraries = next((each for words, each in _LIBRARIES if set(words.split()) & {*path}), ())
    if last == "rvs":
        last, libraries = path[-1], ("SciPy",)
    elif "::" in name:
        libraries = ("R",)
    found = _by_name().get(folded(last), ())
    return [replace(each, certain=False) for each in found if each.library in libraries]
