"""Types of the options that only ``plan`` and ``evaluate`` have."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator


def _labels(value: Any) -> tuple[str, ...]:
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        value = [value]
    return tuple(str(label).lower() if isinstance(label, bool) else str(label) for label in value)


Labels = Annotated[Sequence[Any], PlainValidator(_labels)]
Probability = Annotated[float, Field(ge=0, le=1)]
Method = Literal["assisted", "poisson", "importance", "uniform"]
