"""A bounded queue that never makes its producer wait, and counts what it cannot hold."""

import threading
from typing import Generic, TypeVar

from drivers.block import Block

Item = TypeVar("Item")
_OVERHEAD_BYTES = 600


class Backlog(Generic[Item]):
    def __init__(self, limit_bytes: int = 128_000_000) -> None:
        self._limit_bytes = limit_bytes
        self._items: list[Item | Block] = []
        self._bytes = 0
        self._losing: set[str] = set()
        self._lock = threading.Lock()
        self.lost_samples = 0

    def put(self, item: Item | Block) -> None:
        with self._lock:
            if isinstance(item, Block) and self._bytes > self._limit_bytes:
                self.lost_samples += len(item)
                if item.source not in self._losing:
                    self._losing.add(item.source)
                    self._items.append(Block.gap(item.source, item.start_s, len(item.values)))
                return
            self._bytes += _OVERHEAD_BYTES + (item.values.nbytes if isinstance(item, Block) else 0)
            self._items.append(item)

    @property
    def crowded(self) -> bool:
        return self._bytes > self._limit_bytes / 2

    def drain(self) -> list[Item | Block]:
        with self._lock:
            items, self._items, self._bytes = self._items, [], 0
            self._losing.clear()
            return items
