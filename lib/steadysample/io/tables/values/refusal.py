"""A value that cannot be read, on its way up to the code that knows where it came from."""

from collections.abc import Callable
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc

Result = TypeVar("Result")


class BadValue(Exception):
    """`problem` completes the sentence "the column holds VALUE, ..." and gives the remedy."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index
        self.problem = problem


def refuse_any(mask: pa.Array, problem: str) -> None:
    """Raise for the first true entry of a numpy or Arrow mask."""
    mask = mask if isinstance(mask, pa.Array) else pa.array(mask)
    if mask.true_count:
        raise BadValue(pc.index(mask, True).as_py(), problem)


def on_distinct(values: pa.Array, parse: Callable[[pa.Array], Result]) -> tuple[Result, pa.Array]:
    """Parse each distinct value once. Returns the result, and each row's index into it."""
    if pa.types.is_null(values.type):
        values = values.cast(pa.string())
    coded = pc.dictionary_encode(values, null_encoding="encode")
    try:
        return parse(coded.dictionary), coded.indices
    except BadValue as bad:
        raise BadValue(pc.index(coded.indices, bad.index).as_py(), bad.problem) from None
