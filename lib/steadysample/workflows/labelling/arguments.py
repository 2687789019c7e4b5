"""Arguments that `labels` and `relevance` treat alike."""

from collections.abc import Mapping
from typing import Any

from steadysample.errors import InputError
from steadysample.io.tables import Reading
from steadysample.workflows.inputs import open_on_driver
from steadysample.workflows.options import flag


def needs(other: str, present: bool, **options: Any) -> None:
    """Refuse `options` that would have no effect, because `other` is not present."""
    for name, value in options.items():
        if value is not None and not present:
            raise InputError(f"{flag(name)} has no effect without {other}. Give both, or neither.")


def on_driver(sources: Any, reading: Reading) -> Any:
    """The sources, with each Spark DataFrame and catalog table among them collected."""
    if isinstance(sources, Mapping):
        return {name: on_driver(source, reading) for name, source in sources.items()}
    if isinstance(sources, list | tuple):
        return [on_driver(source, reading) for source in sources]
    in_catalog = isinstance(sources, str) and sources.startswith("table:")
    if in_catalog or hasattr(type(sources), "sparkSession"):
        return open_on_driver(sources, reading)
    return sources
