"""Prometheus metrics. Every label is a name of ours, so there are boundedly many series."""

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from prometheus_client import multiprocess as shared
from prometheus_client import values as storage
from prometheus_client.core import GaugeMetricFamily

from app.engine.core.cache import ByteBoundedCache
from app.engine.generators.tally import Tally
from app.engine.requests.plan import Plan

# Where it is set, each worker keeps its figures in a file there, and any of them reports the sum.
SHARED_FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
_BUCKETS = (0.00025, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 600)

# An empty variable means none, but the library would keep its files in the current folder.
if os.environ.get(SHARED_FOLDER_VARIABLE) == "":
    del os.environ[SHARED_FOLDER_VARIABLE]
    storage.ValueClass = storage.get_value_class()  # type: ignore[no-untyped-call]


class Metrics:
    def __init__(self, setups: ByteBoundedCache[Plan]) -> None:
        self._registry = CollectorRegistry()
        ours: dict[str, Any] = {"namespace": "variate", "registry": self._registry}
        summed: dict[str, Any] = {"multiprocess_mode": "livesum", **ours}
        # `labels` is slow, and takes a lock.
        self._requests = cache(
            Counter("requests", "Requests answered.", ["route", "method", "status"], **ours).labels
        )
        self._latency = cache(
            Histogram(
                "request_seconds",
                "Time to the end of a reply.",
                ["route"],
                buckets=_BUCKETS,
                **ours,
            ).labels
        )
        self._variates = cache(
            Counter(
                "variates", "Variates drawn for samples and downloads.", ["method"], **ours
            ).labels
        )
        self._trials = cache(
            Counter("trials", "Their rejection trials.", ["method"], **ours).labels
        )
        self._cache_hits = Counter("setup_cache_hits", "Costly set-ups that were reused.", **ours)
        self._cache_misses = Counter("setup_cache_misses", "Costly set-ups that were done.", **ours)
        self._cache_bytes = Gauge("setup_cache_bytes", "Memory that kept set-ups hold.", **summed)
        self.heavy_requests = Gauge("heavy_requests", "Slots in use.", **summed)
        self.reserved_bytes = Gauge("reserved_bytes", "Memory that requests reserve.", **summed)
        self.aborted = Counter("aborted_replies", "Replies that were left unfinished.", **ours)
        self._setups, self._counted = setups, (0, 0)

    def answered(self, route: str, method: str, status: int, seconds: float) -> None:
        self._requests(route, method, status).inc()
        self._latency(route).observe(seconds)
        hits, misses = self._setups.hits, self._setups.misses
        if (hits, misses) != self._counted:
            self._cache_hits.inc(hits - self._counted[0])
            self._cache_misses.inc(misses - self._counted[1])
            self._cache_bytes.set(self._setups.size)
            self._counted = hits, misses

    def drawn(self, plan: Plan, tally: Tally) -> None:
        self._variates(plan.method.name).inc(tally.variates)
        self._trials(plan.method.name).inc(tally.trials)

    def exposition(self, sessions: int | None) -> bytes:
        """The text for a scrape. `sessions` is the store's count, or None if the store is down."""
        registry = self._registry
        if folder := os.environ.get(SHARED_FOLDER_VARIABLE):
            _forget_dead_workers(folder)
            registry = CollectorRegistry()
            shared.MultiProcessCollector(registry, folder)  # type: ignore[no-untyped-call]
        return generate_latest(registry) + generate_latest(_StoreFigures(sessions))


class _StoreFigures:
    """The store is shared, so its figures are read from it and not summed over workers."""

    def __init__(self, sessions: int | None) -> None:
        self._sessions = sessions

    def collect(self) -> Iterator[GaugeMetricFamily]:
        up = self._sessions is not None
        yield GaugeMetricFamily("variate_store_up", "Whether the session store answers.", up)
        if up:
            yield GaugeMetricFamily("variate_sessions", "Live sessions.", self._sessions)


def _forget_dead_workers(folder: str) -> None:
    """Drop their gauges. Their counters stay, so that no total ever falls."""
    if os.name != "posix":
        return
    for file in Path(folder).glob("gauge_livesum_*.db"):
        pid = int(file.stem.rpartition("_")[2])
        try:
            os.kill(pid, 0)
        except ProcessLookupError:
            file.unlink(missing_ok=True)
