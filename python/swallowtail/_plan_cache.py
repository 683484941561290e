"""The plans that `swallowtail.jax` and `swallowtail.torch` have used last."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import NamedTuple

from ._arguments import real_number, whole_number
from ._errors import input_error
from ._operator import linear_operator


class CacheInfo(NamedTuple):
    hits: int
    misses: int
    """Each miss made a plan."""
    plans: int
    memory_bytes: int


class PlanCache:
    """It drops the plans that were used longest ago until it is within its limits. The last one may be of any size."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: OrderedDict[Hashable, tuple[linear_operator, int]] = OrderedDict()
        self._hits = self._misses = 0
        self.limit()

    def info(self) -> CacheInfo:
        """What has happened since the last `clear`, and what is kept now."""
        with self._lock:
            return CacheInfo(self._hits, self._misses, len(self._kept), self._bytes())

    def clear(self) -> None:
        """Drops all plans, and sets the counts to zero."""
        with self._lock:
            self._kept.clear()
            self._hits = self._misses = 0

    # A gradient takes three plans and one for each parameter, and a plan on a million points some hundreds of MB.
    def limit(self, plans: int = 32, memory_bytes: float = 2e9) -> None:
        """Sets both limits. With `plans=0` nothing is kept."""
        count, size = whole_number("plans", plans, 0), real_number("memory_bytes", memory_bytes)
        if not size >= 0:
            raise input_error(f"memory_bytes must be 0 or more, but it is {size}")
        with self._lock:
            self._most_plans, self._most_bytes = count, size
            self._trim()

    def _get(self, key: Hashable, make: Callable[[], linear_operator], own_bytes: int) -> linear_operator:
        """An operator also holds `own_bytes` that its report leaves out. Planning holds up no other thread."""
        with self._lock:
            if key in self._kept:
                self._hits += 1
                self._kept.move_to_end(key)
                return self._kept[key][0]
        made = make()
        size = made.report().memory_bytes + own_bytes
        with self._lock:
            self._misses += 1
            self._kept[key] = made, size
            self._trim()
        return made

    def _bytes(self) -> int:
        return sum(size for _, size in self._kept.values())

    def _trim(self) -> None:
        while len(self._kept) > self._most_plans or (len(self._kept) > 1 and self._bytes() > self._most_bytes):
            self._kept.popitem(last=False)


cache = PlanCache()
