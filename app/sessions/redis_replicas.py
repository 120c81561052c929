"""How many of Redis's replicas must hold a change before its values are handed out.

Redis replicates after it replies, so a failover could otherwise take a session back.
"""

import logging
import re
import time

logger = logging.getLogger("variate")

# The time that a failover has, from promoting a replica, to move the address or demote the primary.
FAILOVER_SECONDS = 3.0


class Replicas:
    """What a worker has seen of the server at the store's address."""

    def __init__(self) -> None:
        self.count = 0
        # Redis names each line of changes, and a promoted replica starts a new one.
        self.history: str | None = None
        self._offset = 0
        # A replica that has missed a change counts again once it is past this offset.
        self._missed_after = -1
        self._short_since: float | None = None

    def allow_writes(self, info: str) -> bool:
        """Take in `INFO replication`. False while this may no longer be the primary."""
        fields = dict(re.findall(r"^(\w+):(.*?)\r?$", info, re.MULTILINE))
        if fields.get("role") == "slave":
            return False
        if (history := fields.get("master_replid")) != self.history:
            self.history, self.count, self._missed_after = history, 0, -1
        self._offset = int(fields.get("master_repl_offset", 0))
        offsets = re.findall(r"state=online,offset=(\d+)", info)
        count = sum(int(offset) > self._missed_after for offset in offsets)
        if count < self.count:
            # The missing one may have been promoted, and what is written here would then be lost.
            self._short_since = self._short_since or time.monotonic()
            if time.monotonic() - self._short_since < FAILOVER_SECONDS:
                return False
            logger.warning(
                "A replica of Redis has gone or fallen behind. Sessions go on without it, and a "
                "failover to it would repeat values."
            )
        self.count, self._short_since = count, None
        return True

    def missed_a_change(self) -> None:
        self._missed_after, self._short_since = self._offset, time.monotonic()
