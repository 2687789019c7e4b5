"""Estimates, and how a list of them prints."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One figure with its interval.

    Attributes:
        name: The statistic, metric or coefficient.
        group: Column to value, or None for the overall figure.
        run: What was measured, where there are several.
        against: What it is compared with, when the figure is a difference.
        estimate: None only where the labels leave it undefined.
        standard_error, low, high: None where the data cannot support them; ``note`` says why.
        level: The interval's confidence level.
        labelled: The number of labelled rows behind the figure.
    """

    name: str
    group: dict[str, Any] | None = None
    run: str | None = None
    against: str | None = None
    estimate: float | None
    standard_error: float | None = None
    low: float | None = None
    high: float | None = None
    level: float
    labelled: int
    note: str | None = None

    def __post_init__(self) -> None:
        # Plain Python numbers and no NaN, so that every Estimate is strict JSON.
        for field in ("estimate", "standard_error", "low", "high"):
            value = getattr(self, field)
            known = value is not None and math.isfinite(value)
            object.__setattr__(self, field, float(value) if known else None)
        object.__setattr__(self, "labelled", int(self.labelled))


class Estimates(tuple[Estimate, ...]):
    """A sequence of Estimate that prints as a table."""

    def to_pandas(self) -> pd.DataFrame:
        """One row per estimate, with a column for each of its fields."""
        return pd.DataFrame(map(asdict, self), columns=[f.name for f in fields(Estimate)])

    def __repr__(self) -> str:
        if not self:
            return "No estimates."
        notes = list(dict.fromkeys(e.note for e in self if e.note))
        columns = {
            "name": [e.name for e in self],
            "group": [describe_group(e.group) for e in self],
            "run": [e.run or "" for e in self],
            "against": [e.against or "" for e in self],
            "estimate": [show_number(e.estimate) for e in self],
            "std error": [show_number(e.standard_error) for e in self],
            f"{self[0].level * 100:g}% low": [show_number(e.low) for e in self],
            "high": [show_number(e.high) for e in self],
            "labelled": [f"{e.labelled:,}" for e in self],
            "note": [f"[{notes.index(e.note) + 1}]" if e.note else "" for e in self],
        }
        shown = {title: cells for title, cells in columns.items() if any(cells)}
        table = text_table(list(shown), zip(*shown.values(), strict=True))
        return "\n".join([table, *(f"[{n}] {note}" for n, note in enumerate(notes, 1))])


def describe_group(group: dict[str, Any] | None) -> str:
    return ", ".join(f"{column}={value}" for column, value in (group or {}).items())


def show_number(value: float | None) -> str:
    """Four significant digits, without an exponent for everyday sizes.

    >>> [show_number(value) for value in (0.123456, 1234567.8, None)]
    ['0.1235', '1,234,568', '-']
    """
    if value is None:
        return "-"
    whole = abs(value) >= 1e3 or (abs(value) >= 10 and value == round(value))
    return f"{value:,.0f}" if whole and abs(value) < 1e15 else f"{value:#.4g}"


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
