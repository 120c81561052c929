"""Which distribution do these data follow?"""

from typing import Annotated, Any

from fastapi import Query
from starlette.requests import Request

from app.api.middleware.exchange import reserve_memory
from app.api.routing import new_router
from app.api.schemas.fitting import FitQuery
from app.api.service import service_of
from app.api.uploads import UPLOAD, read_upload
from app.fitting.job import fit_file
from app.fitting.report import FitReply

router = new_router("Fitting")

_BYTES_A_VALUE = 100
_BYTES_OF_RESAMPLES = 2**25


@router.post("/fit", operation_id="fit", response_model=FitReply, openapi_extra=UPLOAD)
async def fit(request: Request, query: Annotated[FitQuery, Query()]) -> dict[str, Any]:
    """Fit distributions to a column of your own file, or learn a model of its whole table."""
    service, question = service_of(request), query.question()
    file = await read_upload(request, query, _BYTES_A_VALUE)
    await reserve_memory(request, _BYTES_OF_RESAMPLES)
    bounds = service.settings.file_bounds()
    return await service.workers.job(request, lambda: fit_file(file, question, bounds).model_dump())
