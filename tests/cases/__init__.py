"""The cases of the fit test, one module a family. Each module has a list named CASES."""

import importlib
import json
import pkgutil
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache


@dataclass(frozen=True)
class Case:
    # A call form, or a distribution as a request gives it.
    dist: str | dict
    # The true cdf, stated here without the engine's help.
    cdf: Callable
    # None stands for the distribution's default.
    methods: tuple = (None,)
    options: dict = field(default_factory=dict)
    # From a sample of vectors or paths to the numbers that `cdf` is for.
    statistic: Callable = lambda values: values
    n: int = 100_000
    # For a method that can't run on the default generator.
    generator: str | None = None

    def requests(self):
        dist = {"distribution": self.dist} if isinstance(self.dist, str) else self.dist
        for method in self.methods:
            chosen = {"method": method} if method else {}
            yield dist | chosen | ({"options": self.options} if self.options else {})


def name_of(request):
    text = json.dumps(request, sort_keys=True)
    parts = [request["distribution"][:50], request.get("method")]
    return "-".join(filter(None, [*parts, f"{zlib.crc32(text.encode()):08x}"]))


@cache
def all_cases():
    """Every (request, case)."""
    modules = [f"{__name__}.{found.name}" for found in pkgutil.iter_modules(__path__)]
    cases = [case for name in modules for case in importlib.import_module(name).CASES]
    return [(request, case) for case in cases for request in case.requests()]
