"""The refusals that only HTTP has."""

from app.engine.core.errors import VariateError


class UnreadableBodyError(VariateError):
    kind = "unreadable-body"
    title = "The body can't be read"


class BodyTooLargeError(VariateError):
    kind = "body-too-large"
    title = "The body is too large"


class NotFoundError(VariateError):
    kind = "not-found"
    title = "There is no such thing"


class MethodNotAllowedError(VariateError):
    kind = "method-not-allowed"
    title = "The route does not take this HTTP method"


class NotAcceptableError(VariateError):
    kind = "not-acceptable"
    title = "No format is acceptable"


class PreconditionFailedError(VariateError):
    kind = "precondition-failed"
    title = "The download is not the one expected"


class RangeNotSatisfiableError(VariateError):
    kind = "range-not-satisfiable"
    title = "The range lies outside the download"

    def __init__(self, length: int) -> None:
        super().__init__(f"The download has {length:,} bytes, and 'Range' asks for none of them.")
        self.length = length


class InternalError(VariateError):
    kind = "internal-error"
    title = "The service failed"


class UnauthorizedError(VariateError):
    kind = "unauthorized"
    title = "A valid key is needed"


class ForbiddenOriginError(VariateError):
    kind = "forbidden-origin"
    title = "Pages of this origin may not use the service"


class RequestTimeoutError(VariateError):
    kind = "request-timeout"
    title = "The request came too slowly"


class OverloadedError(VariateError):
    kind = "overloaded"
    title = "The service is busy"


class RateLimitedError(VariateError):
    kind = "rate-limited"
    title = "Too many requests"

    def __init__(self, detail: str, retry_after: int) -> None:
        super().__init__(detail)
        self.retry_after = retry_after
