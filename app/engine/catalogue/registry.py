"""Declarations of distributions and methods. Validation, the catalogue and the docs all follow from
them.
"""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np

from app.engine.catalogue.sampler import Sampler
from app.engine.core.distribution import Distribution
from app.engine.core.errors import UnknownNameError
from app.engine.core.fields import Fields
from app.engine.core.names import folded, quoted, suggestion

Build = TypeVar("Build", bound=Callable[..., Distribution])
SetUp = TypeVar("SetUp", bound=Callable[..., Sampler])


class NoOptions(Fields):
    pass


@dataclass(frozen=True)
class Declaration:
    name: str
    summary: str
    params: type[Fields]
    build: Callable[[Any], Distribution]
    # The class of what `build` gives. It lists the methods without building a distribution.
    dist_type: type[Distribution]
    example: Mapping[str, Any]
    aliases: tuple[str, ...] = ()
    # Whether building takes only microseconds, so that it may run on the event loop.
    quick: bool = False

    def methods(self) -> list["Method"]:
        """Its methods, whatever their range, with the default of its example first."""
        with np.errstate(all="ignore"):
            dist = self.build(self.params.parse(self.example))
        return _default_first(dist, methods_of(type(dist)).values())


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    summary: str
    # It serves this class of distribution and its subclasses, unless one has a method of the same
    # name.
    dist_type: type[Distribution]
    set_up: Callable[[Any, Any], Sampler]
    source: str
    cost: str
    valid: str
    # Why the method can't serve this distribution, as a clause; None if it can. It must be cheap.
    objection: Callable[[Any], str | None]
    options: type[Fields]
    exact: bool
    takes_lists: bool
    quick: bool
    # A generator to run it on, if the default one will not do.
    generator: str | None = None

    def objects_to(self, dist: Distribution) -> str | None:
        if dist.listed and not self.takes_lists:
            return "it does not take lists of parameters"
        return self.objection(dist)


_distributions: dict[str, Declaration] = {}
_methods: dict[type[Distribution], dict[str, Method]] = {}


def declare(declared: Declaration) -> None:
    for name in (declared.name, *declared.aliases):
        if _distributions.setdefault(folded(name), declared) is not declared:
            raise ValueError(f"The name {name!r} is declared twice.")


def distribution(
    name: str, *, example: Mapping[str, Any], aliases: Sequence[str] = (), quick: bool = False
) -> Callable[[Build], Build]:
    """Declare `def build(params: SomeFields) -> SomeDistribution`. Its docstring is the summary."""

    def register(build: Build) -> Build:
        signature = inspect.signature(build)
        (params,) = signature.parameters.values()
        declare(
            Declaration(
                name,
                _summary(build),
                params.annotation,
                build,
                signature.return_annotation,
                example,
                tuple(aliases),
                quick,
            )
        )
        return build

    return register


def method(
    name: str,
    *,
    source: str,
    cost: str,
    valid: str = "all parameters",
    objection: Callable[[Any], str | None] = lambda _: None,
    exact: bool = True,
    takes_lists: bool = False,
    quick: bool = False,
    generator: str | None = None,
) -> Callable[[SetUp], SetUp]:
    """Declare `def set_up(distribution: SomeDistribution[, options: SomeFields]) -> Sampler`.

    The annotations say which distributions it serves and which options it takes; its docstring is
    the summary.
    """

    def register(set_up: SetUp) -> SetUp:
        dist, *options = inspect.signature(set_up).parameters.values()
        declared = Method(
            name=name,
            summary=_summary(set_up),
            dist_type=dist.annotation,
            set_up=set_up if options else lambda dist, _: set_up(dist),
            source=source,
            cost=cost,
            valid=valid,
            objection=objection,
            options=options[0].annotation if options else NoOptions,
            exact=exact,
            takes_lists=takes_lists,
            quick=quick,
            generator=generator,
        )
        if _methods.setdefault(dist.annotation, {}).setdefault(folded(name), declared) != declared:
            raise ValueError(f"The method {name!r} is declared twice for one distribution.")
        return set_up

    return register


def _summary(declared: object) -> str:
    return " ".join((inspect.getdoc(declared) or "").split("\n\n")[0].split())


@cache
def load() -> None:
    """Import every declaration, and so compile or load every kernel."""
    for package in ("app.engine.methods", "app.engine.distributions", "app.engine.models"):
        for module in pkgutil.walk_packages(
            importlib.import_module(package).__path__, package + "."
        ):
            importlib.import_module(module.name)


def distributions() -> list[Declaration]:
    load()
    unique = {declared.name: declared for declared in _distributions.values()}
    return [unique[name] for name in sorted(unique)]


def declared_as(name: str) -> Declaration | None:
    load()
    return _distributions.get(folded(name))


def find_distribution(name: str) -> Declaration:
    found = declared_as(name)
    if found is None:
        raise unknown_distribution(name)
    return found


def all_names() -> list[str]:
    return [each for entry in distributions() for each in (entry.name, *entry.aliases)]


def unknown_distribution(name: str, *path: str) -> UnknownNameError:
    return UnknownNameError(
        f"There is no distribution {quoted(name)}.{suggestion(name, all_names())} "
        "GET /distributions lists them all.",
        *path,
    )


def methods() -> list[Method]:
    load()
    return [declared for by_name in _methods.values() for declared in by_name.values()]


@cache
def methods_of(dist_type: type[Distribution]) -> Mapping[str, Method]:
    """The methods of a class of distribution by folded name, its own before the general ones."""
    load()
    found: dict[str, Method] = {}
    for base in dist_type.__mro__:
        for name, declared in _methods.get(base, {}).items():
            found.setdefault(name, declared)
    return found


def applicable_methods(dist: Distribution) -> list[Method]:
    """The methods that don't object to `dist`, with its default first."""
    found = [each for each in methods_of(type(dist)).values() if each.objects_to(dist) is None]
    return _default_first(dist, found)


def _default_first(dist: Distribution, found: Iterable[Method]) -> list[Method]:
    default = dist.default_method()
    return sorted(found, key=lambda each: each.name != default)
