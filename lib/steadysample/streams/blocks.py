"""Samplers that work on a block of items at a time."""

from abc import abstractmethod

import pyarrow as pa

from steadysample.streams.items import copied
from steadysample.streams.sampler import Sampler, State

# Part of the stored format: another length would give a resumed stream other rows.
BLOCK = 16_384


class BlockSampler(Sampler[State]):
    """Cuts the stream into equal blocks, so that the caller's batches leave no trace."""

    @abstractmethod
    def _fold(self, block: pa.Table) -> None:
        """Sample from the held rows and a block."""

    def _take(self, batch: pa.Table) -> None:
        length = max(BLOCK, self._size)
        if len(self._waiting) + len(batch) < length:
            waiting = pa.concat_tables([self._waiting, copied(batch)])
            crumbled = waiting["weight"].num_chunks > 64
            self._waiting = waiting.combine_chunks() if crumbled else waiting
            return
        items = pa.concat_tables([self._waiting, batch])
        whole = len(items) - len(items) % length
        for start in range(0, whole, length):
            self._fold(items.slice(start, length))
        self._waiting = copied(items.slice(whole))

    def _settle(self) -> None:
        if len(self._waiting):
            self._fold(self._waiting)
            self._waiting = self._waiting.schema.empty_table()
