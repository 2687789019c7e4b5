"""Stream samplers beside Apache DataSketches, and their memory on a stream ten times longer."""

import argparse
import gc
import time
import tracemalloc
from collections import deque

import datasketches
import numpy as np
import pyarrow as pa

from steadysample import streams

SIZE = 1_000
BATCH = 100_000
REPEATS = 5

# Each sampler, the peer that it is measured against, and the least ratio of speeds wanted.
CONTESTS = [
    (streams.PriorityReservoir, datasketches.var_opt_sketch, 3),
    (streams.PriorityReservoir, datasketches.ebpps_sketch, 3),
    (streams.VarOpt, datasketches.var_opt_sketch, 1),
    (streams.EBPPS, datasketches.ebpps_sketch, 1),
]


def feed(kind, keys, weights):
    sampler = kind(SIZE)
    for start in range(0, len(keys), BATCH):
        sampler.add_batch(keys[start : start + BATCH], weights[start : start + BATCH])
    return sampler.sample().rows


def feed_peer(kind, keys, weights):
    """The peer takes one item a call. Its best plan is ready-made lists and a loop inside C."""
    sketch = kind(SIZE)
    deque(map(sketch.update, keys, weights), maxlen=0)
    return list(sketch)


def timed(work, *arguments):
    start = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - start, result


def check_agreement(rows, peer_rows, weights):
    """Both are random, so they agree on the size and, within sampling error, on what is heavy."""
    peer_keys = [int(row[0] if isinstance(row, tuple) else row) for row in peer_rows]
    assert len(rows) == SIZE
    assert abs(len(peer_keys) - SIZE) <= 1
    ours, theirs = np.log(weights[rows["key"].astype(int)]), np.log(weights[peer_keys])
    assert abs(ours.mean() - theirs.mean()) < 5 * np.sqrt((ours.var() + theirs.var()) / SIZE)


def speed(count):
    weights = np.random.default_rng(0).lognormal(size=count)
    numbers = np.arange(count)
    listed_weights, missed = weights.tolist(), []
    print(f"{count:,} items, k = {SIZE:,}, batches of {BATCH:,}, best of {REPEATS}")
    print(f"{'keys':8}{'sampler':19}{'seconds':>8}  {'peer':16}{'seconds':>8}{'ratio':>7}")
    for label, keys in [("integer", numbers), ("text", pa.array(numbers).cast(pa.string()))]:
        listed_keys = keys.tolist()
        for kind, peer, wanted in CONTESTS:
            ours = theirs = np.inf
            for _ in range(REPEATS):
                seconds, rows = timed(feed, kind, keys, weights)
                peer_seconds, peer_rows = timed(feed_peer, peer, listed_keys, listed_weights)
                ours, theirs = min(ours, seconds), min(theirs, peer_seconds)
            check_agreement(rows, peer_rows, weights)
            print(
                f"{label:8}{kind.__name__:19}{ours:8.3f}  {peer.__name__:16}{theirs:8.3f}"
                f"{theirs / ours:7.1f}"
            )
            if theirs / ours < wanted:
                missed.append(f"{kind.__name__} on {label} keys is under {wanted}x its peer")
    return missed


def peak_bytes(make, count):
    """The most that Python, numpy and Arrow held at once, and the size of the saved state."""
    random, arrow = np.random.default_rng(0), pa.default_memory_pool()
    pool = pa.proxy_memory_pool(arrow)
    pa.set_memory_pool(pool)
    tracemalloc.start()
    sampler = make()
    for start in range(0, count, BATCH):
        keys = np.arange(start, start + BATCH)
        sampler.add_batch(keys, random.lognormal(size=BATCH), {"market": keys % 10})
    peak = tracemalloc.get_traced_memory()[1] + pool.max_memory()
    tracemalloc.stop()
    saved = len(sampler.to_bytes())
    # The pool must outlive its buffers.
    del sampler
    gc.collect()
    pa.set_memory_pool(arrow)
    return peak, saved


def memory(count):
    makers = {
        "PriorityReservoir": lambda: streams.PriorityReservoir(SIZE),
        "LazySampler": lambda: streams.LazySampler(SIZE),
        "StratifiedBudget": lambda: streams.StratifiedBudget(SIZE, by="market"),
        "VarOpt": lambda: streams.VarOpt(SIZE),
        "EBPPS": lambda: streams.EBPPS(SIZE),
    }
    missed = []
    print(f"\nPeak MB, with the batch in hand, at {count:,} and {10 * count:,} items; saved kB")
    for name, make in makers.items():
        (short, _), (long, saved) = peak_bytes(make, count), peak_bytes(make, 10 * count)
        print(f"{name:19}{short / 1e6:7.1f}{long / 1e6:7.1f}{saved / 1e3:8.0f}")
        if long > 1.1 * short:
            missed.append(f"{name} needs more memory on the longer stream")
    return missed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=3_000_000)
    count = parser.parse_args().items
    missed = speed(count) + memory(count)
    if missed:
        raise SystemExit("\n".join(["Missed:", *missed]))


if __name__ == "__main__":
    main()
