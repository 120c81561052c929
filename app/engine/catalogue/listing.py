"""What the catalogue says of the ways to write a distribution."""

from typing import Any

from app.engine.catalogue import registry
from app.engine.catalogue.libraries import all_signatures
from app.engine.catalogue.parameter_names import names_of, usual_order
from app.engine.catalogue.registry import Declaration
from app.engine.catalogue.spellings import spellings_of


def spellings_listed(declared: Declaration) -> dict[str, Any]:
    spellings, aliases = spellings_of(declared.name), dict[str, list[str]]()
    for alias, name in names_of(declared.name).every.items():
        if alias != name:
            aliases.setdefault(name, []).append(alias)
    elsewhere: dict[str, list[str]] = {}
    for each in all_signatures():
        if registry.declared_as(each.distribution) is declared and not each.name.endswith("_rng"):
            elsewhere.setdefault(each.library, []).append(each.usage)
    return {
        "positional": [order.split() for order in spellings.orders]
        or [list(usual_order(declared))],
        "aliases": aliases,
        "estimates": [str(form) for form in spellings.forms],
        "relatives": list(spellings.relatives),
        "libraries": elsewhere,
    }
