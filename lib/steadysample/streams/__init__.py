"""Samplers for unbounded streams, in bounded memory. They share the methods of `Sampler`.

>>> from steadysample import streams
>>> sampler = streams.VarOpt(2, key="query")
>>> sampler.add("cat pics", 8)
>>> sampler.add_batch(["weather", "news"], [1, 1])
>>> resumed = streams.from_bytes(sampler.to_bytes())
>>> sorted(resumed.sample().rows["inclusion_probability"])
[0.5, 1.0]
"""

from steadysample.streams.budget import StratifiedBudget
from steadysample.streams.lazy import LazySampler
from steadysample.streams.loading import from_bytes, load
from steadysample.streams.logistic import StreamingLogistic
from steadysample.streams.pps import EBPPS, VarOpt
from steadysample.streams.reservoir import PriorityReservoir
from steadysample.streams.sampler import Sampler

__all__ = [
    "EBPPS",
    "LazySampler",
    "PriorityReservoir",
    "Sampler",
    "StratifiedBudget",
    "StreamingLogistic",
    "VarOpt",
    "from_bytes",
    "load",
]
