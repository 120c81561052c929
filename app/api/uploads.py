"""A file that comes as the body of a request."""

from starlette.requests import Request

from app.api.middleware.exchange import reserve_memory
from app.api.routing import read_body
from app.api.schemas.files import FileQuery
from app.api.service import service_of
from app.files.reading.reader import memory_to_read
from app.files.reading.unpacking import Unpacked, largest_unpacked, unpack

UPLOAD = {
    "requestBody": {
        "description": "A CSV, JSON, Excel, Parquet, Arrow or npy file, as it was saved. It may "
        "be compressed, or sent as a form's file.",
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}


async def read_upload(request: Request, query: FileQuery, bytes_a_row: int) -> Unpacked:
    """The file, with memory reserved to read it and for the work on each of its rows."""
    service, body = service_of(request), await read_body(request)
    bounds, options = service.settings.file_bounds(), type(query).model_fields
    # The worst case is rare, so it must not shut a small service to every compressed file.
    most = service.settings.max_memory_bytes // 4
    await reserve_memory(request, min(largest_unpacked(body, bounds), most))

    def unpacked() -> tuple[Unpacked, int]:
        file = unpack(body, query.sheet, bounds, options)
        return file, memory_to_read(file, bounds, bytes_a_row)

    file, size = await service.workers.job(request, unpacked)
    await reserve_memory(request, size)
    return file
