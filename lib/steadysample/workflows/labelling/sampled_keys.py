"""A sample's distinct keys, and finding them in ledgers, judgments and runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from steadysample.arrays import first_of_each
from steadysample.errors import InputError
from steadysample.io.ledger.records import Labels, key_names
from steadysample.io.spreadsheet_text import escape_text
from steadysample.io.tables import fold_text
from steadysample.keys import frame_text, join_text, number_groups
from steadysample.sample import Sample, key_columns, label_key
from steadysample.workflows.measuring.near_misses import show_keys, warn_of_near_misses

Columns = Sequence[pa.Array | pa.ChunkedArray]


@dataclass(frozen=True)
class SampledKeys:
    """Each key once, however many strata or nodes hold it. Keys are numbered from 0.

    Attributes:
        names: The user's names of the key columns.
        of_row: The number of each sample row's key.
        columns: Each key's text as the sample has it.
        spellings: Each key as it is matched; then each as an export for spreadsheets writes it.
    """

    names: tuple[str, ...]
    of_row: NDArray[np.int64]
    columns: list[pa.Array]
    spellings: pa.Array
    fold: bool

    @classmethod
    def of(cls, sample: Sample, fold: bool = False) -> "SampledKeys":
        manifest = sample.manifest
        names, fold = tuple(label_key(manifest)), fold or manifest["fold"]
        if not names:
            raise InputError("The sample has no key, so labels cannot find it. Draw with --key.")
        columns = [frame_text(sample.rows, [name]) for name in key_columns(sample)]
        of_row = number_groups(_matched(columns, fold))
        columns = [column.take(first_of_each(of_row)) for column in columns]
        spellings = [_matched(each, fold) for each in (columns, list(map(escape_text, columns)))]
        return cls(names, of_row, columns, pa.concat_arrays(spellings), fold)

    def __len__(self) -> int:
        return len(self.columns[0])

    def find(self, columns: Columns) -> NDArray[np.int64]:
        """The number of the key in each row of these columns, or -1."""
        found = pc.index_in(_matched(columns, self.fold), self.spellings).fill_null(-1).to_numpy()
        return np.where(found >= len(self), found - len(self), found).astype(np.int64)

    def of_labels(self, labels: Labels) -> NDArray[np.int64]:
        """The number of each label's key; for a pair, of its query."""
        return self.find(labels.columns[: len(self.names)])

    def select(self, labels: Labels) -> Labels:
        """The labels of these keys, spelt as in the sample, so that one key is one item."""
        number = self.of_labels(labels)
        labels = labels.where(number >= 0)
        for name, column in zip(key_names(len(self.names)), self.columns, strict=True):
            labels = labels.replacing(name, column.take(number[number >= 0]))
        return labels

    def warn_of_near_misses(self, columns: Columns) -> None:
        """Warn of keys that these columns lack, though they hold nearly the same text."""
        own = self.spellings[: len(self)]
        lacking = own.take(np.setdiff1d(np.arange(len(self)), self.find(columns)))
        warn_of_near_misses(lacking, own, [pc.unique(join_text(columns))])

    def no_match(self, source: str, columns: Columns, remedy: str) -> InputError:
        """The error for a source whose key columns hold none of these keys."""
        own, theirs = self.spellings[: len(self)], pc.unique(join_text(columns))
        self.warn_of_near_misses(columns)
        found = show_keys(theirs[:3].to_pylist()) or "none"
        return InputError(
            f"{source} matches none of the sample's keys in {list(self.names)}: it has {found}, "
            f"and the sample has {show_keys(own[:3].to_pylist())}. {remedy}"
        )


def _matched(columns: Columns, fold: bool) -> pa.Array:
    return join_text([fold_text(column) for column in columns] if fold else columns)
