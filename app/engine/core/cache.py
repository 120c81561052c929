"""A cache of costly set-ups, bounded by bytes."""

import sys
from collections import OrderedDict
from collections.abc import Mapping
from functools import partial
from threading import Lock
from types import FunctionType, MethodType, ModuleType, NoneType
from typing import Generic, TypeVar

import numpy as np

Item = TypeVar("Item")

_NUMBER_BYTES = sys.getsizeof(1.0)
# Compiled code is shared, and outlives every item.
_OF_KERNELS = ("numba", "app.engine.kernels.loading")
_WITHOUT_PARTS = frozenset({int, float, str, bool, NoneType, np.float64})


class ByteBoundedCache(Generic[Item]):
    """Drops the least recently used items once they hold more than `capacity` bytes."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.size = 0
        self.hits = 0
        self.misses = 0
        self._items: OrderedDict[bytes, tuple[Item, int]] = OrderedDict()
        self._lock = Lock()

    def get(self, key: bytes) -> Item | None:
        with self._lock:
            if key not in self._items:
                return None
            self.hits += 1
            self._items.move_to_end(key)
            return self._items[key][0]

    def put(self, key: bytes, item: Item) -> int:
        """Keep the item if it fits. Returns its size either way."""
        size = footprint(item) + len(key)
        with self._lock:
            self.misses += 1
            if size <= self.capacity and key not in self._items:
                self._items[key] = (item, size)
                self.size += size
        self.shrink(self.capacity)
        return size

    def shrink(self, size: int) -> None:
        with self._lock:
            while self.size > size:
                _, (_, dropped) = self._items.popitem(last=False)
                self.size -= dropped


def footprint(root: object) -> int:
    """The bytes that `root` keeps alive, through attributes, containers and closures."""
    seen: set[int] = set()
    pending, total = [root], 0
    while pending:
        item = pending.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if type(item) in _WITHOUT_PARTS:
            total += sys.getsizeof(item)
            continue
        if isinstance(item, (type, ModuleType)):
            continue
        total += sys.getsizeof(item)
        if isinstance(item, (list, tuple)) and (kinds := set(map(type, item))) <= {int, float, str}:
            # Millions of numbers or labels would take seconds one by one.
            total += sum(map(sys.getsizeof, item)) if str in kinds else len(item) * _NUMBER_BYTES
        else:
            pending.extend(_referents(item))
    return total


def _referents(item: object) -> list[object]:
    if isinstance(item, np.ndarray):
        return [item.base]
    if isinstance(item, Mapping):
        return [*item.keys(), *item.values()]
    if isinstance(item, (list, tuple, set, frozenset)):
        return list(item)
    if isinstance(item, FunctionType):
        return [*(item.__defaults__ or ()), *(_contents(cell) for cell in item.__closure__ or ())]
    if isinstance(item, MethodType):
        return [item.__self__]
    if isinstance(item, partial):
        return [item.func, item.args, item.keywords]
    if type(item).__module__.startswith(_OF_KERNELS):
        return []
    return list(getattr(item, "__dict__", {}).values())


def _contents(cell: object) -> object:
    try:
        return getattr(cell, "cell_contents")  # noqa: B009 - an empty cell raises ValueError
    except ValueError:
        return None
