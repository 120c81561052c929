"""The refusals that only sessions have. None quotes an id: whoever holds one can use it."""

from app.engine.core.errors import VariateError


class NoSessionError(VariateError):
    kind = "not-found"
    title = "There is no such thing"

    def __init__(self) -> None:
        super().__init__(
            "There is no such session. It may have expired or been deleted; POST /sessions makes "
            "a new one."
        )


class SessionBusyError(VariateError):
    kind = "session-busy"
    title = "Another draw has the session"


class KeyConflictError(VariateError):
    kind = "idempotency-conflict"
    title = "The Idempotency-Key can't be used for this request"


class TooManySessionsError(VariateError):
    kind = "overloaded"
    title = "The service is busy"


class StoreError(VariateError):
    kind = "store-unavailable"
    title = "The session store can't be used"
