"""`variate list`."""

import argparse
import sys
from collections.abc import Iterable

from app.api.catalogue_entries import distribution_listing, generator_entries
from app.api.jsontext import dumps
from app.commands.arguments import KINDS
from app.commands.terminal import prose_table, say, show, write_json
from app.engine.catalogue import registry
from app.engine.catalogue.libraries import signatures_named
from app.engine.catalogue.registry import Declaration
from app.engine.core.names import folded, quoted, suggestion

_NOTHING_FOUND = 1
# By the package that declares a distribution. For the rest, the API says.
_KINDS_OF_PACKAGES = {
    "continuous": "continuous",
    "multivariate": "multivariate",
    "processes": "process",
    "combined": "combined",
    "custom": "custom",
    "models": "model",
}


def kind_of(declared: Declaration) -> str:
    """The API's `kind`, with its `other` told apart."""
    packages = declared.build.__module__.split(".")
    kinds = (_KINDS_OF_PACKAGES[each] for each in packages if each in _KINDS_OF_PACKAGES)
    return next(kinds, str(distribution_listing(declared)["kind"]))


def run(arguments: argparse.Namespace) -> int:
    words: list[str] = arguments.words
    if arguments.generators:
        entries = [x for x in generator_entries() if _has(words, [x["name"], x["origin"]])]
        header = ["name", "period", "origin"]
        rows = [
            [x["name"], x["period"], x["origin"] + (" (weak)" if x["weak"] else "")]
            for x in entries
        ]
    else:
        found = _search(words, set(arguments.kind or ()))
        entries = [distribution_listing(each) for each in found]
        header = ["name", "kind", "what it is"]
        rows = [[each.name, kind_of(each), _about(each)] for each in found]
    if arguments.json:
        write_json(dumps(entries))
    elif rows:
        show(prose_table([header, *rows]))
    if not entries:
        text = " ".join(words)
        nearest = "" if arguments.generators else suggestion(text, registry.all_names())
        among = " of that kind" if arguments.kind else ""
        say(f"Nothing{among} matches {quoted(text)}.{nearest}")
        return _NOTHING_FOUND
    if sys.stdout.isatty() and not (arguments.json or arguments.generators):
        say(f"{len(entries)} listed. `variate describe NAME` says more about one.")
    return 0


def _about(declared: Declaration) -> str:
    aliases = f" Also: {', '.join(declared.aliases)}." if declared.aliases else ""
    return declared.summary + aliases


def _has(words: list[str], texts: Iterable[str]) -> bool:
    searched = [folded(text) for text in texts]
    return all(any(folded(word) in text for text in searched) for word in words)


def _search(words: list[str], kinds: set[str]) -> list[Declaration]:
    """Those with the very name come first, and those with the words only in their summary last."""
    text = " ".join(words)
    names = [text, *(each.distribution for each in signatures_named(text))]
    named = {found.name for name in names if (found := registry.declared_as(name))}
    ranked = []
    for each in registry.distributions():
        own_kinds = {kind_of(each), distribution_listing(each)["kind"]}
        if kinds and not kinds & own_kinds:
            continue
        rest = [word for word in words if not (word in KINDS and word in own_kinds)]
        if each.name in named:
            ranked.append((0, each))
        elif _has(rest, [each.name, *each.aliases]):
            ranked.append((1, each))
        elif _has(rest, [each.name, *each.aliases, *each.summary.split()]):
            ranked.append((2, each))
    return [each for _, each in sorted(ranked, key=lambda pair: pair[0])]
