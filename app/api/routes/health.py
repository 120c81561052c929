"""Readiness."""

from typing import Literal

from pydantic import BaseModel, Field

from app import __version__
from app.api.routing import new_router

router = new_router("Operations")


class Health(BaseModel):
    """The service is ready to sample."""

    status: Literal["ok"] = Field(description="Always `ok`.", examples=["ok"])
    version: str = Field(description="The service's version.", examples=[__version__])


@router.get("/health", operation_id="health", response_model=Health)
async def health() -> dict[str, str]:
    """200 once ready to sample. On a first start, rarer kernels may still be compiling."""
    return {"status": "ok", "version": __version__}
