"""load: read a stored sample back."""

import os

from steadysample.io.samples import read_sample
from steadysample.sample import Sample


def load(path: str | os.PathLike[str]) -> Sample:
    """Read the sample in a folder. A damaged, edited or newer one raises InputError."""
    return read_sample(path)
