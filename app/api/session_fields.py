"""What a request says about its session: the id, the owner and the idempotency key."""

import hashlib
import json
import re

from starlette.requests import Request

from app.api.schemas.sampling import SampleRequest
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.sessions.service import Handle

_LONGEST_KEY = 255
# The draft asks for a quoted string (RFC 8941), and most clients send a bare one.
_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])*)"')


def owner_of(request: Request) -> str:
    owner: str = request.scope.get("variate.owner", "")
    return owner


def handle_of(request: Request, session_id: str) -> Handle:
    return Handle(owner_of(request), session_id)


def refuse_beside(field: str, asked: Fields) -> None:
    """Refuse the fields that `field` stands in place of. One at its default counts as absent."""
    for other in ("seed", "stream", "offset", "generator", "generator_params"):
        value = getattr(asked, other, None)
        if value or (other == "seed" and value is not None):
            raise InvalidRequestError(
                f"{field!r} has its own generator, seed and offset. Remove {other!r}.", other
            )


def idempotency_key(request: Request) -> str | None:
    given = request.headers.getlist("idempotency-key")
    if not given:
        return None
    quoted = _QUOTED.fullmatch(given[0])
    key = re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else given[0]
    if len(given) > 1 or not 0 < len(key) <= _LONGEST_KEY:
        raise InvalidRequestError(
            f"Send one Idempotency-Key, of 1 to {_LONGEST_KEY} characters, such as a UUID."
        )
    return _digest(key)


def fingerprint(asked: SampleRequest) -> str:
    """The same for bodies that differ only in layout, order, or defaults that are written out."""
    # `n` always counts, since its default is not the same on every route.
    fields = asked.model_dump(exclude_defaults=True) | {"n": asked.n}
    return _digest(json.dumps(fields, sort_keys=True))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
