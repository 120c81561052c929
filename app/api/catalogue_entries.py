"""The catalogue's entries, for the routes and the command line alike."""

from functools import cache
from typing import Any

from app.engine.catalogue import registry
from app.engine.catalogue.faster_methods import FASTER_METHODS
from app.engine.catalogue.libraries import signatures_named
from app.engine.catalogue.listing import spellings_listed
from app.engine.catalogue.registry import Declaration, Method
from app.engine.core.distribution import Continuous, Discrete
from app.engine.core.fields import Fields
from app.engine.generators.registry import generators


def distribution_named(name: str) -> Declaration:
    """By any of its names here, or by its name in another library."""
    if registry.declared_as(name) is None:
        name = next((each.distribution for each in signatures_named(name)), name)
    return registry.find_distribution(name)


def distribution_listing(declared: Declaration) -> dict[str, Any]:
    kind = "other"
    if issubclass(declared.dist_type, Continuous | Discrete):
        kind = "continuous" if issubclass(declared.dist_type, Continuous) else "discrete"
    return {
        "name": declared.name,
        "aliases": declared.aliases,
        "summary": declared.summary,
        "kind": kind,
    }


def distribution_entry(declared: Declaration, methods: list[Method]) -> dict[str, Any]:
    name = declared.name
    return {
        **distribution_listing(declared),
        "params": _schema(declared.params),
        "spellings": spellings_listed(declared),
        "methods": [method_entry(each) for each in methods],
        "faster_method": FASTER_METHODS.get(name),
        "example": {"distribution": name, "params": dict(declared.example), "n": 5, "seed": 1},
    }


def generator_entries() -> list[dict[str, Any]]:
    return [
        {
            "name": generator.name,
            "origin": generator.origin,
            "period": generator.period,
            "defects": generator.defects,
            "weak": generator.weak,
            "splits": generator.splits,
            "params": _schema(generator.params),
            "example": dict(generator.example),
        }
        for generator in generators()
    ]


def method_entry(method: Method) -> dict[str, Any]:
    facts = ("name", "summary", "source", "cost", "valid", "exact", "takes_lists")
    return {fact: getattr(method, fact) for fact in facts} | {"options": _schema(method.options)}


@cache
def _schema(model: type[Fields]) -> dict[str, Any]:
    return model.model_json_schema()
