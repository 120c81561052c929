"""The catalogue: distributions, methods and generators, as they are declared."""

from functools import cache
from typing import Annotated, Any

from fastapi import Path
from starlette.requests import Request

from app.api.catalogue_entries import (
    distribution_entry,
    distribution_listing,
    distribution_named,
    generator_entries,
    method_entry,
)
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
from app.engine.catalogue.registry import Method
from app.engine.core.errors import UnknownNameError

router = new_router("Catalogue")


@router.get(
    "/distributions", operation_id="list_distributions", response_model=list[DistributionListing]
)
async def list_distributions() -> list[dict[str, Any]]:
    """Every distribution."""
    return [distribution_listing(declared) for declared in registry.distributions()]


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
    try:
        declared = distribution_named(name)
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
    return generator_entries()


@cache
def _methods_of(name: str) -> list[Method]:
    return registry.find_distribution(name).methods()


@cache
def _entry(name: str) -> dict[str, Any]:
    return distribution_entry(registry.find_distribution(name), _methods_of(name))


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
        listing["variants"].append({**method_entry(method), "distributions": served})
    return [listings[name] for name in sorted(listings)]
