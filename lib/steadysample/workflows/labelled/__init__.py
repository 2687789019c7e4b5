"""From a sample and its labels to estimates: the steps that every measuring verb shares."""

from steadysample.workflows.labelled.join import Labels, join_labels
from steadysample.workflows.labelled.missing import Missing, usable_rows
from steadysample.workflows.labelled.rows import Rows, sample_rows
from steadysample.workflows.labelled.tabulate import Measure, sample_names, tabulate
from steadysample.workflows.labelled.unlabelled import Unlabelled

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
