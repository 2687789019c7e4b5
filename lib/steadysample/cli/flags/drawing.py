"""Flags that `draw` and `refresh` share."""

from steadysample.cli import flags
from steadysample.cli.flags import option, switch

DRAWING = [
    flags.INPUT,
    flags.KEY,
    option("--weight", "COLUMN", "What a row weighs. Without it, each weighs 1.", repeats=True),
    option("--by", "COLUMN", "Draw a sample in each stratum of this column.", repeats=True),
    option("--size", "K", "Units to draw in each stratum."),
    option("--also-by", "COLUMN", "A second stratification, with a least size.", repeats=True),
    option("--also-size", "K", "The least keys in each stratum of --also-by. [--size]"),
    option("--total-size", "N", "In place of --size: one budget, shared by the strata's weight."),
    option("--precision", "SHARE", "In place of --size: the standard error wanted, over the mean."),
    option("--precision-column", "COLUMN", "The column whose mean --precision is for."),
    option("--min-size", "K", "The least per stratum, with --total-size or --precision. [2]"),
    option("--half-life", "TIME", "Halve a row's weight with each such age, as 12h, 30d or 6mo."),
    option("--time-column", "COLUMN", "What dates a row, for --half-life."),
    flags.SEED,
    option("--method", "es|priority|poisson|varopt|ebpps", "The sampling design. [es]"),
    switch("--uniform", "Each unit weighs 1, however many rows it has."),
    switch("--unique-keys", "Promise one row per unit, which saves adding them up."),
    flags.KEEP,
    option("--node", "NAME", "Make the unit (node, key), for nodes that share keys."),
    option("--phase", "FRACTION", "The point of the seed's rotation to start at. [0]"),
    switch("--allow-empty", "Give an empty sample for an empty table."),
    flags.ENGINE,
    flags.REPLACE,
]
