"""The ways to write a distribution's parameters, besides by its own fields' names."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from app.engine.core.call_form import Call

Solved: TypeAlias = dict[str, Any]
_PERCENTILE = re.compile(r"p(\d{1,3}(?:\.\d{1,20})?)")


def percent_named(name: str) -> float | None:
    """The 2.5 of `p2.5`, or the 50 of `median`."""
    if name == "median":
        return 50.0
    found = _PERCENTILE.fullmatch(name)
    return float(found[1]) if found else None


@dataclass(frozen=True)
class Form:
    """Numbers that may be given in place of some parameters, such as a mean and an sd."""

    takes: tuple[str, ...]
    # From arrays by name to parameters. A row's result must not depend on the other rows.
    solve: Callable[..., Solved]
    # The parameters that it settles, which therefore can't be given beside it.
    gives: tuple[str, ...]
    # Parameters that `solve` is also handed, where they are given.
    reads: tuple[str, ...] = ()
    # How many percentiles it takes besides. `solve` gets them as `percentiles`.
    percentiles: range = range(1)

    def taken(self, names: Collection[str]) -> list[str]:
        """Those of `names` that it replaces."""
        return [
            name
            for name in names
            if name in self.takes or (self.percentiles[-1] and percent_named(name) is not None)
        ]

    def fits(self, names: Collection[str], own: Collection[str]) -> bool:
        taken = self.taken(names)
        return (
            all(name in names for name in self.takes)
            and len(taken) - len(self.takes) in self.percentiles
            and all(name in taken or (name in own and name not in self.gives) for name in names)
        )

    def __str__(self) -> str:
        least, most = self.percentiles[0], self.percentiles[-1]
        count = str(least) if least == most else f"{least} to {most}"
        percentiles = [f"{count} percentile{'s' * (most > 1)}"] if most else []
        return " and ".join([*self.takes, *percentiles])


@dataclass(frozen=True)
class Spellings:
    # What arguments without names mean, as "shape scale". Where libraries disagree there are
    # several orders, each with the words that tell it from the others.
    orders: Mapping[str, str] = field(default_factory=dict)
    # For a parameter, its other names, as "std sigma".
    aliases: Mapping[str, str] = field(default_factory=dict)
    # Names that libraries use in different senses: what each sense renames them to, and its words.
    ambiguous: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # Usual aliases that would mislead for this distribution.
    without: str = ""
    forms: tuple[Form, ...] = ()
    # Distributions to turn to for names that this one lacks, as `lognorm` does to `lognormal`.
    relatives: tuple[str, ...] = ()
    # A warning about a call that is accepted, though some library would read it otherwise.
    caution: Callable[[Call, Mapping[str, Any]], str | None] | None = None

    @cached_property
    def renames(self) -> dict[str, str]:
        return {alias: name for name, others in self.aliases.items() for alias in others.split()}


_NONE = Spellings()
_declared: dict[str, Spellings] = {}


def spell(*names: str, order: str = "", **spellings: Any) -> None:
    """Declare the `Spellings` of these distributions. `order` is for where there is only one."""
    if order:
        spellings["orders"] = {order: ""}
    declared = Spellings(**spellings)
    for name in names:
        if _declared.setdefault(name, declared) is not declared:
            raise ValueError(f"The spellings of {name!r} are declared twice.")


def spellings_of(name: str) -> Spellings:
    return _declared.get(name, _NONE)
