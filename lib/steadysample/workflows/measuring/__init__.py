"""From a sample and its labels to estimates: the steps that every measuring verb shares."""

from steadysample.workflows.measuring.join import Labels, join_labels
from steadysample.workflows.measuring.missing import Missing, usable_rows
from steadysample.workflows.measuring.rows import Rows, sample_rows
from steadysample.workflows.measuring.tabulate import Measure, sample_names, tabulate
from steadysample.workflows.measuring.unlabelled import Unlabelled

__all__ = [
    "Labels",
    "Measure",
    "Missing",
    "Rows",
    "Unlabelled",
    "join_labels",
    "sample_names",
    "sample_rows",
    "tabulate",
    "usable_rows",
]
