"""One request and its reply, as the middleware sees them."""

from starlette.types import Message, Scope, Send

from app.api.middleware.metrics import Metrics
from app.api.middleware.slots import Slot, Slots

SCOPE_KEY = "variate.exchange"
_LARGEST_PIECE = 2**21


class Exchange:
    __slots__ = ("_send", "_slots", "finished", "id", "metrics", "slot", "status")

    def __init__(self, request_id: str, send: Send, slots: Slots, metrics: Metrics) -> None:
        self.id, self.metrics = request_id, metrics
        self._send, self._slots = send, slots
        self.slot: Slot | None = None
        self.status: int | None = None
        self.finished = False

    def heavy(self) -> Slot:
        """Count this as a heavy request from now on, or refuse it if there is no room."""
        if self.slot is None:
            self.slot = self._slots.take()
            self.metrics.heavy_requests.inc()
        return self.slot

    def close(self) -> None:
        if self.slot is not None:
            self._slots.release(self.slot)
            self.metrics.heavy_requests.dec()

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self.status = message["status"]
            message["headers"] = [*message["headers"], (b"x-request-id", self.id.encode())]
            await self._send(message)
            return
        more = message.get("more_body", False)
        if self.slot is None:
            await self._send(message)
        else:
            await self._send_patiently(self.slot, memoryview(message["body"]), more)
        self.finished = not more

    async def _send_patiently(self, slot: Slot, body: memoryview, more: bool) -> None:
        """In pieces, or a large reply would go whole into a buffer that nothing counts."""
        for start in range(0, max(1, len(body)), _LARGEST_PIECE):
            piece = body[start : start + _LARGEST_PIECE]
            continues = more or start + _LARGEST_PIECE < len(body)
            message = {"type": "http.response.body", "body": piece, "more_body": continues}
            await slot.wait_for_client(self._send(message))
            slot.moved(len(piece))


def exchange_of(scope: Scope) -> Exchange:
    exchange: Exchange = scope[SCOPE_KEY]
    return exchange
