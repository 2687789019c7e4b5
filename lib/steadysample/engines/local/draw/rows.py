"""A table's rows as a draw sees them: weighed, coded by stratum, and hashed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from steadysample.designs.hashing import fingerprints
from steadysample.designs.thresholds import Integers
from steadysample.designs.xxh64 import Words, hash_words
from steadysample.engines.request import EMPTY_KEY, EMPTY_WEIGHT, ZERO_WEIGHT, Request
from steadysample.io.tables import Table


class Strata:
    """Numbers the strata 0, 1, 2... as they first appear."""

    def __init__(self, request: Request) -> None:
        self._columns = request.strata
        self._codes: dict[tuple[str, ...], int] = {} if self._columns else {(): 0}

    def __len__(self) -> int:
        return len(self._codes)

    def codes(self, batch: pa.Table) -> Integers:
        index = np.zeros(len(batch), np.int64)
        if not self._columns or not len(batch):
            return index
        for position, name in enumerate(self._columns):
            encoded = pc.dictionary_encode(batch[name]).combine_chunks()
            if position:
                pairs = index * len(encoded.dictionary) + encoded.indices.to_numpy()
                encoded = pc.dictionary_encode(pa.array(pairs))
            index = encoded.indices.to_numpy().astype(np.int64)
        example = np.empty(len(encoded.dictionary), np.int64)
        example[index] = np.arange(len(batch))
        names = zip(*(batch[name].take(example).to_pylist() for name in self._columns), strict=True)
        known = self._codes
        return np.array([known.setdefault(name, len(known)) for name in names]).take(index)


@dataclass(frozen=True)
class Rows:
    """One batch.

    Attributes:
        table: The request's columns; every weight is there, and none is null.
        stratum: Each row's stratum.
        code: Its stratum, or the negative code of the reason why it is left out.
    """

    table: pa.Table
    stratum: Integers
    code: Integers

    def hashes(self, request: Request) -> Words:
        """The hash behind each row's random number."""
        return request.rotation.hashes(fingerprints(request.unit_text(self.table)))

    def checksum(self, request: Request, hashes: Words | None) -> int:
        """A sum that changes with any row's stratum, weight or hash, but not with their order."""
        mixed = (
            self.stratum.view(np.uint64)
            if hashes is None
            else hashes + self.stratum.view(np.uint64)
        )
        for name in request.weights:
            mixed = hash_words(mixed ^ self.table[name].to_numpy().view(np.uint64), 0)
        return int(mixed.sum())


def read_rows(
    table: Table, request: Request, strata: Strata, *, keys: bool = True, kept: bool = True
) -> Iterator[Rows]:
    for batch in table.batches(request.columns(keys=keys, kept=kept)):
        if len(batch):
            yield _rows(batch, request, strata, keys)


def _rows(batch: pa.Table, request: Request, strata: Strata, keys: bool) -> Rows:
    stratum = strata.codes(batch)
    code = stratum.copy()
    if request.weight:
        weights = [batch[name].to_numpy() for name in request.weights]
        code[np.logical_and.reduce([weight == 0 for weight in weights])] = ZERO_WEIGHT
        for name, weight in zip(request.weights, weights, strict=True):
            if batch[name].null_count:
                code[np.isnan(weight)] = EMPTY_WEIGHT
                position = batch.column_names.index(name)
                batch = batch.set_column(position, name, batch[name].fill_null(0.0))
    else:
        batch = batch.append_column("w0", pa.array(np.ones(len(batch))))
    if keys:
        lengths = [pc.binary_length(batch[name]).to_numpy() for name in request.keys]
        code[np.logical_and.reduce([length == 0 for length in lengths])] = EMPTY_KEY
    return Rows(batch, stratum, code)
