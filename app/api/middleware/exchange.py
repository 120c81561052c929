"""One request and its reply, as the middleware sees them."""

from starlette.requests import Request
from starlette.types import Message, Scope, Send

from app.api.middleware.memory import MemoryPool
from app.api.middleware.metrics import Metrics
from app.api.middleware.slots import Slot, Slots

SCOPE_KEY = "variate.exchange"
_LARGEST_PIECE = 2**21
# Less is not worth counting, and a small request must never wait.
_LEAST_RESERVATION = 2**20


class Exchange:
    __slots__ = ("_memory", "_send", "_slots", "finished", "id", "metrics", "slot", "status")

    def __init__(
        self, request_id: str, send: Send, slots: Slots, memory: MemoryPool, metrics: Metrics
    ) -> None:
        self.id, self.metrics = request_id, metrics
        self._send, self._slots, self._memory = send, slots, memory
        self.slot: Slot | None = None
        self.status: int | None = None
        self.finished = False

    def heavy(self) -> Slot:
        """Count this as a heavy request from now on, or refuse it if there is no room."""
        if self.slot is None:
            self.slot = self._slots.take()
            self.metrics.heavy_requests.inc()
        return self.slot

    @property
    def reserved(self) -> int:
        return 0 if self.slot is None else self._memory.held_by(self.slot)

    async def reserve(self, size: int, headroom: int = 0) -> None:
        """`headroom` is what it expects to ask for next. It waits until that is free as well."""
        if size >= _LEAST_RESERVATION:
            await self._memory.reserve(self.heavy(), size, headroom)
            self.metrics.reserved_bytes.inc(size)

    def release_down_to(self, size: int) -> None:
        if self.slot is not None and (freed := self.reserved - size) > 0:
            self._memory.release(self.slot, freed)
            self.metrics.reserved_bytes.dec(freed)

    def close(self) -> None:
        if self.slot is not None:
            self.release_down_to(0)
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
            await slot.wait_for_client(self._send(message), sends=True)
            slot.moved(len(piece))


def exchange_of(scope: Scope) -> Exchange:
    exchange: Exchange = scope[SCOPE_KEY]
    return exchange


async def reserve_memory(request: Request, size: float) -> None:
    """Count `size` more bytes as this request's until its reply is sent. It may wait, or refuse.

    Call it before the memory is taken, and before a session is claimed, so a refusal moves none.
    """
    await exchange_of(request.scope).reserve(int(size))
