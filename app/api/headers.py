"""The headers that the routes read and write, for the OpenAPI document and for CORS."""

# Each has a description and an example. OpenAPI describes `Accept` and `Authorization` by itself.
REQUEST_HEADERS = {
    "Idempotency-Key": (
        "With `session`: a retry that has the same key gets the same values, and moves nothing. "
        "1 to 255 characters, such as a UUID.",
        "0b6f6c1e-5f0e-4c53-9a55-2d1c8f7e3a41",
    ),
    "Range": (
        "The bytes that are wanted of a seeded download.",
        "bytes=0-127",
    ),
    "If-Range": ("An `ETag`. `Range` is followed only if the download still has it.", '"3f9c1b7e"'),
    "X-Request-Id": (
        "The request's name in the log: up to 64 letters, digits, dots, hyphens and underscores.",
        "run-7",
    ),
}
REPLY_HEADERS = {
    "Accept-Ranges": "`bytes` where the download answers `Range`.",
    "Content-Disposition": "A name for the file.",
    "Content-Range": "Which bytes these are, and the whole length.",
    "ETag": "Names these exact bytes, for `If-Range`.",
    "Location": "The new session's path.",
    "Retry-After": "Seconds to wait.",
    "X-Request-Id": "The request's name in the log.",
}
