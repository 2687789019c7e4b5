"""Labels and runs in other tools' files: CSV, TREC, Quepid, Label Studio and OpenSearch."""

from steadysample.io.exchange.layout import Format, LabelFile, Layout
from steadysample.io.exchange.reading import read_labels
from steadysample.io.exchange.runs import Run, read_runs
from steadysample.io.exchange.writing import grade_files, label_table, task_files

__all__ = [
    "Format",
    "LabelFile",
    "Layout",
    "Run",
    "grade_files",
    "label_table",
    "read_labels",
    "read_runs",
    "task_files",
]
