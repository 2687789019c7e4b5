"""Designs whose probabilities follow from the weights alone: VarOpt and EB-PPS.

Each is one function, `merge(parts, size, random)`. Items that nobody has sampled yet are a
`Part` too, so the same function draws a sample, adds to one and joins several.
"""

from collections.abc import Callable, Sequence

import numpy as np

from steadysample.designs.pps import ebpps, varopt
from steadysample.designs.pps.part import Part

Merge = Callable[[Sequence[Part], int, np.random.RandomState], Part]

MERGE: dict[str, Merge] = {"ebpps": ebpps.merge, "varopt": varopt.merge}

__all__ = ["MERGE", "Part"]
