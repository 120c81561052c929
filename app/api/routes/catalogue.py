"""The catalogue: distributions, methods and generators, as they are declared."""

from functools import cache
from typing import Annotated, Any

from fastapi import Path
from starlette.requests import Request

from app.api.errors import NotFoundError
from app.api.problems import documented
from app.api.routing import new_router
from app.api.schemas.catalogue import (
    DistributionEntry,
    DistributionListing,
    GeneratorEntry,
    MethodListing,
)
from app.api.service import service_of
from app.engine.catalogue import registry
from app.engine.catalogue.libraries import signatures_named
from app.engine.catalogue.listing import spellings_listed
from app.engine.catalogue.registry import Declaration, Method
from app.engine.core.distribution import Continuous, Discrete
from app.engine.core.errors import UnknownNameError
from app.engine.core.fields import Fields
from app.engine.generators.registry import generators

router = new_router("Catalogue")


@router.get(
    "/distributions", operation_id="list_distributions", response_model=list[DistributionListing]
)
async def list_distributions() -> list[dict[str, Any]]:
    """Every distribution."""
    return [_listing(declared) for declared in registry.distributions()]


@router.get(
    "/distributions/{name}",
    operation_id="get_distribution",
    response_model=DistributionEntry,
    responses=documented(404),
)
async def get_distribution(
    request: Request,
    name: Annotated[str, Path(description="Any of its names.", examples=["gamma"])],
) -> dict[str, Any]:
    """One distribution's parameters and methods, and a request that works."""
    if registry.declared_as(name) is None:
        name = next((each.distribution for each in signatures_named(name)), name)
    try:
        declared = registry.find_distribution(name)
    except UnknownNameError as error:
        raise NotFoundError(error.detail) from None
    return await service_of(request).workers.job(request, lambda: _entry(declared.name))


@router.get("/methods", operation_id="list_methods", response_model=list[MethodListing])
async def list_methods(request: Request) -> list[dict[str, Any]]:
    """Every method, with the distributions that it serves."""
    return await service_of(request).workers.job(request, _method_listings)


@router.get("/generators", operation_id="list_generators", response_model=list[GeneratorEntry])
async def list_generators() -> list[dict[str, Any]]:
    """Every uniform generator, with its period, origin and known defects."""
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


def _listing(declared: Declaration) -> dict[str, Any]:
    kind = "other"
    if issubclass(declared.dist_type, Continuous | Discrete):
        kind = "continuous" if issubclass(declared.dist_type, Continuous) else "discrete"
    return {
        "name": declared.name,
        "aliases": declared.aliases,
        "summary": declared.summary,
        "kind": kind,
    }


@cache
def _methods_of(name: str) -> list[Method]:
    return registry.find_distribution(name).methods()


@cache
def _entry(name: str) -> dict[str, Any]:
    declared = registry.find_distribution(name)
    return {
        **_listing(declared),
        "params": _schema(declared.params),
        "spellings": spellings_listed(declared),
        "methods": [_method_entry(each) for each in _methods_of(name)],
        "example": {"distribution": name, "params": dict(declared.example), "n": 5, "seed": 1},
    }


@cache
def _method_listings() -> list[dict[str, Any]]:
    listings: dict[str, dict[str, Any]] = {}
    for method in registry.methods():
        served = [
            declared.name
            for declared in registry.distributions()
            if method in _methods_of(declared.name)
        ]
        listing = listings.setdefault(
            method.name, {"name": method.name, "distributions": [], "variants": []}
        )
        listing["distributions"] = sorted({*listing["distributions"], *served})
        listing["variants"].append({**_method_entry(method), "distributions": served})
    return [listings[name] for name in sorted(listings)]


def _method_entry(method: Method) -> dict[str, Any]:
    facts = ("name", "summary", "source", "cost", "valid", "exact", "takes_lists")
    return {fact: getattr(method, fact) for fact in facts} | {"options": _schema(method.options)}


@cache
def _schema(model: type[Fields]) -> dict[str, Any]:
    return model.model_json_schema()
