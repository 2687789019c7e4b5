"""The refusal that means "not labelled yet", which a report tells apart from bad input."""

from steadysample.errors import InputError


class Unlabelled(InputError):
    """Too few rows have a label. `lacking` counts the rest; None when no key matched at all."""

    def __init__(self, message: str, lacking: int | None = None) -> None:
        super().__init__(message)
        self.lacking = lacking
